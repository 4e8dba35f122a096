"""What a pickled plan calls. Stored pickles name this function, so it must stay as it is."""

from ._native import Code, Plan


def restore_plan(code: Code, wanted: list[int], reads: list[int], part: list[int] | None) -> Plan:
    """Planning with every other shard missing gives the same plan in every release."""
    plan = code.plan(wanted, set(range(code.n)) - set(reads))
    return plan if part is None else plan.part(part)
