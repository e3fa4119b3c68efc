"""The rough chances that matching rests on. `python -m experiments.matching` measures the whole.

They are judgements, not fits, and only their orders of magnitude matter.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Spelling:
    """How one word of a name is typed, beside typing it exactly."""

    accents_left_off: float = 0.5
    other_accents: float = 0.05
    slip: float = 0.06
    # Chinese is typed by its sound, so a character that sounds otherwise is mostly another name.
    slip_of_a_character: float = 0.005
    short_form: float = 0.01
    same_sound: float = 0.005
    # In another script there is no one right spelling, so these are high.
    romanised: float = 0.3
    romanised_loosely: float = 0.03
    # Two slips leave too little of a shorter word.
    shortest_with_two_slips: int = 6
    # The share of strangers' names that nobody on the roster has.
    unseen_names: float = 0.3
    # A name seen once is rarer than one in n (absolute discounting).
    discount: float = 0.75
    # Letters in a name predict each other, so it is likelier than its letters drawn one by one.
    letter_power: float = 0.8


@dataclass(frozen=True)
class Writing:
    """Which words of a name are written, and in what order."""

    in_full: float = 0.6
    given_name_alone: float = 0.15
    other_name_alone: float = 0.03
    initial: float = 0.15
    word_left_out: float = 0.3
    reordered: float = 0.2
    space_misplaced: float = 0.02
    word_added: float = 0.02
    # "Ann Lee" for Ann Cole is nearly always another Ann.
    word_replaced: float = 0.0005
    # A fit below this has a slip in it, so that other readings of the text are worth trying.
    clean_fit: float = 0.01
    # Context cannot make up for a spelling that is this much less likely than the best.
    hopeless: float = 1e-5
    # Longer text is a remark.
    most_words: int = 8


@dataclass(frozen=True)
class Naming:
    """Whom people name, before the survey has shown it."""

    # The share of names that mean someone who is not on the roster: at first, and at least.
    strangers: float = 0.1
    fewest_strangers: float = 0.03
    # Odds against a person: for being the respondent, and for being named, or answering, twice.
    oneself: float = 0.02
    twice: float = 0.05
    # The chance that what someone says of themselves, or adds to a name, differs from the roster.
    misstated: float = 0.03
    # Log odds for a shared place, another shared value, being named back, a shared friend and a
    # second one. Only a very small survey stays near them.
    place: float = 2.5
    trait: float = 0.3
    named_back: float = 2.5
    shared_friends: tuple[float, float] = (1.0, 0.5)
    # A match this likely is context for the others.
    fairly_sure: float = 0.75
    # Each round lets the last one's matches settle more; most are settled in the first.
    rounds: int = 4
    # Random pairs to set the named ones against: enough to meet a class of 25 among 5,000 often.
    random_pairs: int = 200_000
    # A step moves a weight by at most 1, and none has further than about 10 to go.
    newton_steps: int = 25


@dataclass(frozen=True)
class Verdict:
    """From the candidates' chances to a row of matches.csv."""

    # Most sure matches are far above this, so well under 2% of them are wrong.
    sure: float = 0.96
    best_guess: float = 0.3
    # A whole name with no slip is the best guess however many strangers might bear it too.
    best_guess_if_clean: float = 0.05
    # A best guess is also this many times likelier than the next, so namesakes are not tossed for.
    lead: float = 1.5
    # Few enough to choose from at a glance; a namesake in another class is still among them.
    most_shown: int = 4
    shown: float = 0.0001
    most_outranked: int = 2000


SPELLING, WRITING, NAMING, VERDICT = Spelling(), Writing(), Naming(), Verdict()
