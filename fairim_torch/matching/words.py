"""The words of a typed name, and the words that are no part of one."""

import re
import unicodedata
from functools import lru_cache

from anyascii import anyascii

_WORD_BREAK = re.compile(r"[\s\d!-/:-@\[-`{-~\u00a1-\u00bf\u2010-\u205e\u3000-\u3004\u30fb\u060c]+")
_APOSTROPHES = re.compile("['`\u00b4\u2018\u2019\u02bc\u200b-\u200f\u0640]")
_UNSPACED = re.compile("[\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af]+")
_HONORIFIC = re.compile("(?<=.)(さん|くん|ちゃん|先生|様|老师|同学|女士|小姐|씨|님)$")
# Accents of Latin, Greek and Cyrillic, and the optional vowels of Hebrew and Arabic. The vowel
# signs of Indian scripts are letters, and stay.
_OPTIONAL_MARKS = re.compile("[\u0300-\u036f\u0591-\u05c7\u064b-\u065f\u0670\u093c]")
_SAME_LETTERS = str.maketrans("\u0649\u06cc\u06a9\u0629", "\u064a\u064a\u0643\u0647")
_SAME_SOUNDS = (
    *(("shch|sch|sh|zh", "s"), ("ch", "c"), ("ph", "f"), ("x", "ks"), ("ee", "i"), ("o[ou]", "u")),
    *(("(?<=[bdgjkt])h", ""), ("[cq]", "k"), ("[jy]", "i"), ("w", "v"), (r"(.)\1+", r"\1")),
)


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


TITLES = _set(
    "mr mrs ms miss mx dr doctor prof professor sir madam madame mme mlle rev pastor fr coach "
    "teacher nurse chief aunt auntie aunty uncle sr sra srta senor senora don dona doa herr frau "
    "sig shri sri shrimati smt kumari ji bhai didi ben sahib haji hajji sheikh ustad mama baba "
    "mzee bwana bi pak ibu bu san jr snr jnr श्री श्रीमती जी डॉ السيد السيدة الدكتور "
    "господин госпожа пан пані тетя дядя доктор"
)
# Words that tell of someone, or of nobody, without naming them.
DESCRIPTIONS = _set(
    "my our the a an his her their some best good old older younger little big other from of in at "
    "friend friends sister sisters brother brothers mother mum mom father dad parents wife husband "
    "son daughter cousin cousins grandmother grandma grandfather grandpa family law neighbour "
    "neighbor neighbours neighbors boyfriend girlfriend partner classmate classmates roommate boss "
    "colleague worker counsellor counselor priest imam midwife shopkeeper class school work church "
    "me myself self everyone everybody all anyone someone nobody none no one else not nothing nil "
    "na idk dont know same as above mi mis el la hermana hermano madre padre amigo amiga nadie "
    "ninguno ninguna ma mon soeur frere mere pere personne aucun meine mein schwester bruder "
    "niemand keiner minha meu irma irmao ninguem nenhum hakuna никто нет моя мой сестра брат мама "
    "папа 没有 无 なし 없음 कोई नहीं لا احد"
)
# Short forms that are not simply the start of the name.
NICKNAMES = {
    short: _set(names)
    for shorts, names in (
        each.split(":")
        for each in re.split(
            r",\s*",
            "bob bobby:robert, bill billy liam:william, dick rick:richard, jim jimmy:james, "
            "joe:joseph, mike:michael, tom tommy:thomas, tony:anthony antonio, dave:david, "
            "steve:stephen, nick:nicholas, andy drew:andrew, ted eddie:edward, jack:john, "
            "jake:jacob, chuck charlie:charles, danny:daniel, liz lizzie beth betty:elizabeth, "
            "kate katie kathy:katherine catherine kathryn, peggy maggie meg:margaret, sue:susan, "
            "jenny:jennifer, becky:rebecca, debbie:deborah, abby:abigail, vicky:victoria, "
            "pepe:jose, paco pancho:francisco, lupe:guadalupe, nacho:ignacio, "
            "sasha:alexander aleksandr alexandra, саша:александр александра, маша:мария, "
            "дима:дмитрии, катя:екатерина, миша:михаил, наташа:наталья",
        )
    )
    for short in shorts.split()
}


@lru_cache(maxsize=2**16)
def words_of(text: str) -> tuple[str, ...]:
    """The words of a name in lower case, with their accents and without digits or punctuation."""
    text = unicodedata.normalize("NFKC", _APOSTROPHES.sub("", text)).casefold()
    found = (_HONORIFIC.sub("", word) for word in _WORD_BREAK.split(text))
    return tuple(word for word in found if any(map(str.isalpha, word)))


@lru_cache(maxsize=2**16)
def plain(word: str) -> str:
    """A word without the accents that people leave off, in its own script."""
    if script(word) == "LATIN":
        return anyascii(word).lower()
    bare = _OPTIONAL_MARKS.sub("", unicodedata.normalize("NFD", word))
    return unicodedata.normalize("NFC", bare).translate(_SAME_LETTERS)


def script(word: str) -> str:
    """Unicode's name for the script of the first letter, such as "LATIN"."""
    return "LATIN" if word.isascii() else unicodedata.name(word[0], "?").split()[0]


@lru_cache(maxsize=2**16)
def sound(word: str) -> str:
    """A word in Latin letters, with one spelling for sounds that romanisations spell variously."""
    letters = re.sub("[^a-z]", "", anyascii(word).lower())
    for spellings, one in _SAME_SOUNDS:
        letters = re.sub(spellings, one, letters)
    return letters


def consonants(word: str) -> str:
    """What Arabic, Hebrew and Indian spellings share with Latin ones."""
    return re.sub("[aeiouvh]", "", sound(word))


def is_unspaced(word: str) -> bool:
    """Whether it is in a script that runs the family name and the given name together."""
    return bool(_UNSPACED.fullmatch(word))


def is_initial(word: str) -> bool:
    """One letter; but one Chinese character is a whole name."""
    return len(word) == 1 and not is_unspaced(word)


@lru_cache(maxsize=2**16)
def first_letter(word: str) -> str:
    """In Latin letters, so that an initial fits a name in another script."""
    return anyascii(word[0]).lower() or word[0]
