"""Collecting sinter statistics on a Dask cluster. Dask itself is imported only when one is used."""
