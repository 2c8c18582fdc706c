"""Any text as LaTeX that pdflatex prints and never obeys."""

import re
import unicodedata


def _table(pairs: str) -> dict[str, str]:
    """From words that are a character and then its meaning."""
    return {pair[0]: pair[1:] for pair in pairs.split()}


#: The command for each Greek letter that has one.
GREEK = _table(
    "αalpha βbeta γgamma δdelta εvarepsilon ϵepsilon ζzeta ηeta θtheta ϑvartheta ιiota κkappa "
    "λlambda μmu νnu ξxi πpi ϖvarpi ρrho ϱvarrho σsigma ςvarsigma τtau υupsilon φvarphi ϕphi χchi "
    "ψpsi ωomega ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega"
)
#: The characters that LaTeX has in mathematics only.
SIGNS = {letter: f"\\{name}" for letter, name in GREEK.items()} | _table(
    r"−- ≥\geq ≤\leq ≠\neq ≈\approx ≡\equiv ∼\sim ∝\propto ±\pm ∓\mp ×\times ÷\div ·\cdot ⋅\cdot "
    r"∞\infty →\to ←\leftarrow ↔\leftrightarrow ⇒\Rightarrow ⇔\Leftrightarrow ↦\mapsto ∈\in "
    r"∉\notin ⊂\subset ⊆\subseteq ∪\cup ∩\cap ∅\emptyset ∂\partial ∇\nabla ∑\Sigma ∏\Pi ∫\int "
    r"√\surd ∀\forall ∃\exists ¬\neg ∧\wedge ∨\vee ≪\ll ≫\gg ⟨\langle ⟩\rangle ‖\| ∗* ∘\circ "
    r"ℓ\ell ′{}' ″{}'' °{}^{\circ} ᵀ{}^{\mathsf{T}} µ\mu"
)
_CHARACTERS = _table(
    r"\\textbackslash{} {\{ }\} $\$ &\& #\# %\% _\_ ^\textasciicircum{} ~\textasciitilde{} "
    r"<\textless{} >\textgreater{} |\textbar{} `\textasciigrave{} [{[} ]{]} *{*} "
    r"–\textendash{} —\textemdash{} ‐- ‑- ‘\textquoteleft{} ’\textquoteright{} …\dots{} "
    r"“\textquotedblleft{} ”\textquotedblright{} ß\ss{} æ\ae{} Æ\AE{} œ\oe{} Œ\OE{} ø\o{} Ø\O{} "
    r"ł\l{} Ł\L{} ı\i{} ¡\textexclamdown{} ¿\textquestiondown{} §\S{} ¶\P{} †\dag{} ‡\ddag{} "
    r"©\copyright{} ®\textregistered{} £\pounds{} €\texteuro{} •\textbullet{} ‰\textperthousand{} "
    "⁄/ ΑA ΒB ΕE ΖZ ΗH ΙI ΚK ΜM ΝN ΟO ΡP ΤT ΧX οo"
)
#: These need the T1 encoding, which the paper around a fragment may not have chosen.
_IN_T1 = _table(
    r'"\textquotedbl ð\dh Ð\DH þ\th Þ\TH đ\dj Đ\DJ ŋ\ng Ŋ\NG «\guillemotleft »\guillemotright '
    r"„\quotedblbase"
)
_ACCENTS = _table(
    "\u0300` \u0301' \u0302^ \u0303~ \u0304= \u0306u \u0307. \u0308\" \u030ar \u030bH \u030cv "
    "\u0323d \u0327c \u0328k \u0331b"
)
_SCRIPTS = {"<super>": "^", "<sub>": "_"}
_LONGEST_WORD = 18


def escaped(text: str) -> str:
    r"""Text for LaTeX's text mode. A character that its fonts lack shows as its code point.

    >>> print(escaped("50% of ρ ≥ a_b, café"))
    50\% of \ensuremath{\rho} \ensuremath{\geq} a\_b, caf\'{e}
    """
    words = unicodedata.normalize("NFC", text).split()
    edges = [" " * text[:1].isspace(), " " * (bool(words) and text[-1].isspace())]
    return edges[0] + " ".join(map(_word, words)) + edges[1]


def _word(word: str) -> str:
    if len(word) > _LONGEST_WORD and "_" in word.strip("_"):  # a key breaks between its words
        return r"\_\allowbreak{}".join(map(_word, word.split("_")))
    joint = r"\allowbreak{}" if len(word) > _LONGEST_WORD else ""
    # Two hyphens, commas or quotes would melt into one other sign.
    return re.sub(r"([-,'])(?=\1)", r"\1{}", joint.join(map(_character, word)))


def _character(character: str) -> str:
    if character in _CHARACTERS:
        return _CHARACTERS[character]
    if character in _IN_T1:
        return _in_t1(_IN_T1[character])
    if character in SIGNS:
        return rf"\ensuremath{{{SIGNS[character]}}}"
    if not character.isprintable():
        return ""
    if character.isascii():
        return character
    base, *marks = list(unicodedata.normalize("NFD", character))
    if marks and all(mark in _ACCENTS for mark in marks) and (base.isascii() or base in GREEK):
        letter = r"\i" if base == "i" and unicodedata.combining(marks[0]) == 230 else base
        letter = _character(base) if base in GREEK else letter
        for mark in marks:
            letter = f"\\{_ACCENTS[mark]}{{{letter}}}"
        return _in_t1(letter) if "\u0328" in marks else letter
    if (plain := unicodedata.normalize("NFKC", character)) != character:
        body = "".join(map(_character, plain))
        script = _SCRIPTS.get(unicodedata.decomposition(character).partition(" ")[0])
        return rf"\ensuremath{{{{}}{script}{{\text{{{body}}}}}}}" if script else body
    return rf"\allowbreak{{\scriptsize[U+{ord(character):04X}]}}"


def _in_t1(latex: str) -> str:
    return rf"{{\fontencoding{{T1}}\selectfont{latex}}}"


def for_pdflatex(mathematics: str) -> str:
    """LaTeX mathematics in ASCII. Browsers and notebooks want the characters left as they are."""

    def spelled(match: re.Match[str]) -> str:
        if match[0] in SIGNS:
            return rf"\ensuremath{{{SIGNS[match[0]]}}}"
        return rf"\text{{{_character(match[0])}}}"

    return re.sub(r"[^\x00-\x7f]", spelled, mathematics)
