from ibsim.rules import parameter, rule


class Habit:
    speed = parameter(
        0.2, "Share of the gap closed", unit="per month", range=(0, 1), source="Our assumption"
    )


class Memory:
    standard = 1.0


@rule("consumption", Habit, state=Memory)
def habit(home, economy, given, draws, state):
    """Adjust spending slowly when income no longer covers it."""
    usual = home.living_expenses * economy.consumer_prices
    left = home.income - home.rent * economy.consumer_prices - home.debt_service
    target = 1.0
    if usual > 0 and left < usual:
        target = max(left / usual, 0.5)
    state.standard += given.speed * (target - state.standard)
    return state.standard * usual
