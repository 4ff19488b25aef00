"""What changes from lane to lane and month to month. Each class is laid out in blocks of lanes.

Flows are per month, and rates per year.
"""

PAYMENTS_TO_DEFAULT = 3
"""90 days past due."""

PERFORMING, IN_DEFAULT, CURED, CLOSED = 0.0, 1.0, 2.0, 3.0
"""A household's ``status``. A cured one rejoins the performing book when the next year starts."""


class Economy:
    """One month of one macro path. Indices are 1 at the start."""

    wages: float
    consumer_prices: float
    house_prices: float
    stock_prices: float
    bond_prices: float
    short_rate: float
    short_rate_change: float
    """Since the start."""
    mortgage_rate: float
    deposit_rate: float
    job_finding: float
    """The chance that an unemployed member finds work."""
    job_loss_shift: float
    """Multiplies an employed member's odds of losing work."""


class Household:
    """One household on one path. Rules read it, and only the engine writes to it."""

    full_pay: float
    """Net pay with all its labour force at work. This and the next four are as at the start."""
    steady_income: float
    living_expenses: float
    rent: float
    starting_savings: float

    income: float
    """Net of tax, with benefits, pensions and deposit interest."""
    earners: float
    spending: float
    debt_service: float
    """What falls due this month, on all loans."""

    deposits: float
    """Negative when there are unpaid bills. They come before loans."""
    investments: float
    """The market value of bonds, stocks and other financial assets that can be sold."""
    unsold_share: float

    mortgage_debt: float
    """Without arrears."""
    refinancing_gain: float
    """The interest that a year at the market's rate would save on its fixed-rate mortgages."""
    arrears: float
    unpaid_share: float
    """Of all that was owed this month. Arrears fall on every loan in this proportion."""
    payments_behind: float

    own_price: float
    """The house's price against the national index."""
    property_value: float
    """Of all the property that secures the mortgages."""
    equity: float
    """What a sale would leave after its cost and ``mortgage_debt``, to pay any arrears from."""

    decision: float
    """What the prepayment or the default rule last returned."""
    status: float
    default_month: float
    """Of the latest default; 0 before the first."""
    ran_out_of_cash: float


class Job:
    months_unemployed: float
    """0 while employed."""


class LoanState:
    balance: float
    """On schedule: arrears are held beside it."""
    rate: float
    instalment: float
    owed: float
    """This month's payment and earlier arrears, before the household pays."""
    opening_debt: float
    """At the start of the year."""
    not_yet_prepaid: float
    """``opening_debt`` until the loan is counted as prepaid, which is once a year at most."""
    defaulted_exposure: float
    debt_at_default: float
    excess_rate: float
    """What a ceiling has taken off the rate."""


class Scratch:
    """Room to work out an annuity in."""

    monthly_rate: float
    value: float


class Tally:
    """Weighted sums over households, for one month and path."""

    unemployed: float
    relief_cost: float
    defaulted: float
    """This and the next two are mortgages."""
    performing: float
    """At the end of the month, on schedule. Likewise ``in_arrears``."""
    in_arrears: float


class Flows:
    """Weighted sums over a group of mortgages, for one year and path."""

    opening: float
    """Performing at the start of the year. ``defaulted`` and ``prepaid`` are parts of this."""
    defaulted: float
    prepaid: float
    closing: float
