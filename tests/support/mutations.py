"""A Hypothesis strategy that damages a valid file as slips, editors and broken transfers do."""

from hypothesis import strategies as st

_PIECES = [
    *(bytes([byte]) for byte in b"\0\t\n\r\x0b\x0c\x1a\x1b \"',-./0159:;NYe\x85\xa0\xff"),
    *(
        text.encode()
        for text in ("\r\n", "\u00a0", "\u0131", "\u017f", "\u0665", "\u2013", "\u2028", "\ufeff", "{}", " MW")
    ),
    b"9" * 50,
]


@st.composite
def mutated(draw, content):
    for _ in range(draw(st.integers(1, 4))):
        if draw(st.booleans()):
            start = draw(st.integers(0, len(content)))
            piece = draw(st.sampled_from([b"", *_PIECES]) | st.binary(max_size=3))
            content = content[:start] + piece + content[start + draw(st.integers(0, 3)) :]
        else:
            lines = content.splitlines(keepends=True) or [b""]
            place = st.integers(0, len(lines) - 1)
            start, source = draw(place), draw(place)
            piece = draw(st.sampled_from([b"", b" "])) + b"".join(lines[source : source + draw(st.integers(0, 3))])
            content = b"".join([*lines[:start], piece, *lines[start + draw(st.integers(0, 2)) :]])
    return content
