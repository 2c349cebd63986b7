"""Can this catalog support an ETAS fit? Five checks, a recommended fit, and a synthetic twin."""

from etasbook.audit.checks import Check
from etasbook.audit.remedies import close_pairs
from etasbook.audit.twin import Twin, synthetic_twin
from etasbook.audit.verdicts import Audit, audit_catalog

__all__ = ["Audit", "Check", "Twin", "audit_catalog", "close_pairs", "synthetic_twin"]
