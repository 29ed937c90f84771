"""Runs any sinter decoder: on recorded shots, on sampled ones, and under sinter's own workers."""
