"""How much rounding a bound allows, and how the steps of a build stay within that."""

TOLERANCE = 1e-9  # the relative error to which a stretch bound holds
# Each step allows a little more than the one before it. So rounding cannot make a search report
# a pair that the repair let pass, nor the audit reject one that the search let pass.
REPAIR_SLACK, DETECT_SLACK = 1 + TOLERANCE / 10, 1 + TOLERANCE / 3
LARGEST_STRETCH = 1e6  # keeps every budget finite
