"""The names of graphs, groups and alerts."""

from oblik_schemas.phrases import labels

SERIES = labels(
    "series",
    {
        "a": "Group a",
        "a1": "Group a1",
        "b": "Group b",
        "inflow": "Inflow",
        "losses": "Losses",
        "measured": "Measured",
        "substituted": "Substituted",
        "profiled": "Profiled",
        "awaited": "Awaited",
    },
)
GROUP = labels("group", {"a": "a", "a1": "a1", "b": "b"})
STATUS = labels("status", {"provisional": "provisional", "operational": "operational", "final": "final"})
DAY = labels(
    "day",
    {
        "good": "good",
        "bad": "bad",
        "profiled": "profiled",
        "excused": "excused",
        "awaited": "awaited",
        "monthly": "monthly",
    },
)
CAUSE = labels(
    "cause",
    {
        "check": "check",
        "reading": "readings",
        "late-reading": "late readings",
        "cutoff": "cutoff",
        "history": "a change of earlier days",
        "decision": "the operator's decision",
        "site": "a change of a site",
        "point": "a change of a point",
        "volume": "a certified volume",
        "switch": "a switch of supplier",
        "outage": "a record of an outage",
        "register": "a register reading",
        "sub-consumer": "a change of a sub-consumer",
        "inflow": "a change of the inflow",
        "residual": "a change of an earlier day's residual",
        "registry": "a change of the registry",
        "coefficient": "a loss coefficient",
        "incentive": "incentive coefficients",
        "default": "a supplier's default",
        "declaration": "a declaration",
        "new-day": "the day began",
        "settings": "a change of settings",
        "re-run": "a re-run",
    },
)
METHOD = labels(
    "method",
    {
        "measured": "measured",
        "awaited": "awaited",
        "like-days": "like days",
        "adjusted-days": "adjusted like days",
        "recent-day": "the most recent day",
        "average": "the average day",
        "backup": "the backup meter",
        "outage": "cut by an outage",
        "register": "fitted to the registers",
        "profile-inflow": "the inflow's profile",
        "profile-incentive": "the incentive profile",
        "profile-day-night": "the day and night profile",
    },
)
NOTICE = labels(
    "notice",
    {
        "not-received": "the data did not come",
        "above-capacity": "a value is above the capacity",
        "late-data-unconfirmed": "late data are not accepted yet",
        "too-many-bad-days": "too many bad days in the month",
    },
)
MOVE = labels(
    "move",
    {
        "entry": "enough good days to enter",
        "return": "enough good days to return",
        "bad-days": "too many bad days",
        "mismatch": "a mismatch with the certified volume",
        "mandatory": "whether hourly metering is mandatory",
    },
)
MOVE_STATE = labels("move-state", {"expected": "expected", "awaiting-confirmation": "awaits its act", "made": "made"})
WATCH = labels(
    "watch",
    {
        "slipping": "At risk",
        "rising": "On the way to a",
        "leaving": "Next month's moves",
        "moved": "This month's moves",
    },
)
ALERT = labels(
    "alert",
    {
        "negative-inflow": "Negative inflow",
        "negative-residual": "Negative residual",
        "no-k-month": "No loss coefficient",
        "unallocated": "The residual is unallocated",
        "wholesale-clipped": "Negative wholesale purchase",
        "boundary-incomplete": "A boundary point lacks hours",
        "no-average-day": "No average day",
        "exporter-profiled": "An exporter is profiled",
        "no-incentive": "No incentive coefficients",
        "children-exceed-parent": "Sub-consumers exceed their parent",
        "parent-cycle": "Cycle of parents",
        "large-correction": "A large correction",
        "withheld-value": "A value above the capacity",
        "withheld-late": "Late data are waiting",
        "volume-overdue": "Certified volumes are overdue",
        "boundary-substituted": "Boundary hours are substituted",
        "boundary-zero": "Zero at the boundary",
        "boundary-low": "Too little at the boundary",
        "spike": "A spike",
        "jump": "A jump of unit or ratio",
        "stuck-at-zero": "A meter is stuck at zero",
        "constant": "One value for days",
        "repeated-day": "A repeated day",
        "register": "Register values",
        "backup-differs": "The backup meter differs",
        "register-differs": "The registers differ",
        "register-below-hours": "Hours exceed the registers",
        "register-fell": "A register fell",
        "volume-unusual": "An unusual volume",
        "volume-above-capacity": "A volume above the capacity",
        "volume-against-hours": "A volume is far from its hours",
        "unowned-reading": "Readings that nobody owns",
        "unowned-channel": "No such channel",
        "readings-not-due": "Readings are not due",
        "unowned-volume": "A volume that nobody owns",
        "volume-parts-incomplete": "A volume lacks a part",
        "negative-losses": "Negative losses",
        "loss-ratio": "Unusual losses",
        "share-without-sites": "A share with no sites",
        "sites-without-share": "Sites with no share",
        "share-jump": "A share jumps",
        "many-bad-days": "Many bad days",
        "mandatory-overrides-b": "Group b is not allowed",
        "last-resort-overdue": "Too long with the last resort",
    },
)
ALERT_EFFECT = labels(
    "alert-effect",
    {
        "negative-inflow": "Computed losses are 0 in such an hour.",
        "negative-residual": "Group a and losses exceed the inflow; the residual is 0 in such an hour.",
        "no-k-month": "The month's computed losses are 0.",
        "unallocated": "No supplier has a volume or a declaration.",
        "wholesale-clipped": "It is 0 in such an hour.",
        "boundary-incomplete": "Hours that are neither measured nor substituted count as 0.",
        "no-average-day": "Neither of the last two months has a certified volume; the estimate is 0.",
        "exporter-profiled": "The site gives more than it takes, yet gets a consumer's profile.",
        "no-incentive": "The profile follows the inflow.",
        "children-exceed-parent": "They take more than their parent's meter shows.",
        "parent-cycle": "Correct the parent of one of these sites.",
        "large-correction": "Late data moved the day by more than is allowed; the administrator must be told.",
        "withheld-value": "An hour is far above the capacity, and counts as empty until accepted.",
        "withheld-late": "They enter no graph until they are accepted.",
        "volume-overdue": "Some sites in group a or a1 have no certified volume for last month.",
    },
)
