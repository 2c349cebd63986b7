"""Simulate, fit and check the ETAS model of earthquake clustering."""

from etasbook.catalogs.catalog import Catalog
from etasbook.catalogs.region import Region
from etasbook.errors import EtasError, EtasWarning

__all__ = ["Catalog", "EtasError", "EtasWarning", "Region"]
