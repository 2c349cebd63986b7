"""Can this catalog support an ETAS fit? Five checks, and a synthetic twin."""

from etasbook.audit.checks import Check
from etasbook.audit.twin import Twin, synthetic_twin
from etasbook.audit.verdicts import Audit, audit_catalog

__all__ = ["Audit", "Check", "Twin", "audit_catalog", "synthetic_twin"]
