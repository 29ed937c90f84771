"""An ensemble of belief-propagation members, for any model."""
