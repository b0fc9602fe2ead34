import pytest

from conductor.web.short_code import LIFE_SECONDS, TRIES, WRONG_TRIES, ShortCode, TooManyTries
from shared_state.messages.commands import Refusal


def test_the_code_only_lets_one_ask_and_a_refusal_stands():
    code = ShortCode()
    digits, _ = code.show(0.0)
    for device in ("anna", "stranger"):
        code.ask(device, device, f"{digits[:3]} {digits[3:]}", device, 1.0)
    assert [code.answer_for(device, 2.0) for device in ("anna", "ben")] == ["waiting", "lapsed"]
    code.decide("anna", True, 2.0)
    code.decide("stranger", False, 2.0)
    assert code.answer_for("anna", 3.0) == "accepted" and not code.waiting(3.0)
    with pytest.raises(Refusal, match="not let you in"):
        code.ask("stranger", "Anna", digits, "elsewhere", 4.0)


def test_there_is_no_code_until_it_is_shown_and_it_lapses():
    code = ShortCode()
    with pytest.raises(Refusal, match="wrong"):
        code.ask("anna", "Anna", "", "here", 0.0)
    digits, seconds = code.show(0.0)
    assert code.show(10.0) == (digits, seconds - 10)
    with pytest.raises(Refusal, match="lapsed"):
        code.ask("anna", "Anna", digits, "here", LIFE_SECONDS)


def test_guessing_is_slow_from_one_address_and_ends_the_code_from_many():
    code = ShortCode()
    digits, _ = code.show(0.0)
    for number in range(WRONG_TRIES):
        with pytest.raises(Refusal, match="wrong"):
            code.ask("stranger", "", "x", str(number // TRIES), 1.0)
    with pytest.raises(TooManyTries):
        code.ask("stranger", "", digits, "0", 1.0)
    with pytest.raises(Refusal, match="lapsed"):
        code.ask("anna", "Anna", digits, "here", 1.0)
