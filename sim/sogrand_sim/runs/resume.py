"""Carry a stored run on as it began, whichever release began it.

The link and each decoder are matched apart, since later releases may have added to the file.
"""

import json
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from sogrand_model.errors import SograndError, SograndWarning
from sogrand_model.revisions import REVISIONS, Revision
from sogrand_model.settings import Settings, read_by

from ..channels.link import Link
from ..decoders.decoder import Decoder
from ..decoders.registry import DECODERS
from .digests import arithmetic_digest
from .montecarlo import Point
from .rows import UNNAMED, differences
from .run_file import RunFile

NEWEST_FIRST = sorted(REVISIONS, reverse=True)


def as_stored(
    points: Sequence[Point], run: RunFile, link_under: Callable[[Revision], Link]
) -> list[Point]:
    """Return the points under the newest revision that gives the stored link and settings.

    The points share a link, and `link_under` makes it as a revision did. What no revision matches
    is refused.
    """
    if not run.rows:
        return list(points)
    link = _stored_link(points[0], run, link_under)
    decoders = {
        decoder: _stored_decoder(replace(decoder, structure=link.structure), run)
        for decoder in dict.fromkeys(point.decoder for point in points)
    }
    resumed = [replace(point, link=link, decoder=decoders[point.decoder]) for point in points]
    for given, found in decoders.items():  # so that no warning promises what is then refused
        point = replace(resumed[0], decoder=found)
        run.check(point.series, point.seed, given.settings)
        run.check_digest(found.name, arithmetic_digest(link, found))

    changes: dict[str, list[str]] = {}
    if link != points[0].link:
        changes["an earlier revision's code and encoder"] = ["the run"]
    for given, found in decoders.items():
        if flags := _flags(found.settings, given.settings):
            changes.setdefault(flags, []).append(found.name)
    for change, names in changes.items():
        warnings.warn(
            f"{run.path} carries on as it began, with {change} for {' and '.join(names)}; for "
            "today's defaults, choose another --out",
            SograndWarning,
            stacklevel=3,
        )
    return resumed


def _stored_link(point: Point, run: RunFile, link_under: Callable[[Revision], Link]) -> Link:
    stored = run.rows[0].series.link
    if point.link.identity != stored:
        asked = point.decoder.settings.revision
        for number in [asked] if asked else NEWEST_FIRST:
            with suppress(SograndError):  # an option may be newer than the revision
                if (link := link_under(REVISIONS[number])).identity == stored:
                    return link
    return point.link


def _stored_decoder(decoder: Decoder, run: RunFile) -> Decoder:
    """A decoder that is new to the file follows its twin there, so that their rows agree."""
    own = [row.series for row in run.rows if row.series.decoder == decoder.name]
    twins = [row.series for row in run.rows if _model_of(row.series.decoder) == decoder.entry.model]
    given = decoder.settings
    if given.revision or "revision" not in read_by(decoder.entry.model) or not twins:
        return decoder
    stored = (own or twins)[0].arithmetic

    def unlike(settings: Settings) -> list[str]:
        # `rtl` would build its Verilog to describe itself.
        model = Decoder(decoder.entry.equals or decoder.name, decoder.structure, settings)
        try:
            return differences(stored, json.loads(model.identity))
        except SograndError:
            return list(stored)

    if not unlike(given):
        return decoder
    candidates = list(_candidates(given, stored))
    for settings in candidates:
        if not unlike(settings):
            return replace(decoder, settings=_fewest(settings, given, unlike))
    if not own:
        return decoder
    # The refusal then names what the user changed, and not what the releases did.
    return replace(decoder, settings=min(candidates, key=lambda settings: len(unlike(settings))))


def _model_of(name: str) -> str | None:
    return DECODERS[name].model if name in DECODERS else None


def _candidates(given: Settings, stored: dict[str, Any]) -> Iterator[Settings]:
    """Yield the settings under each revision. Then do so with what the run kept of the past.

    A value that was once the only one, such as max-log, need not be asked for again.
    """
    kept = {name: x for name, x in UNNAMED.items() if stored.get(name) == x}
    for laid_under in ({}, kept):
        for number in NEWEST_FIRST:
            yield replace(Settings(**laid_under | given.given()), revision=number)


def _fewest(
    settings: Settings, given: Settings, unlike: Callable[[Settings], list[str]]
) -> Settings:
    """Drop each setting that was not given, and that the match does not need."""
    for name in settings.given():
        if name not in given.given() and not unlike(without := replace(settings, **{name: None})):
            settings = without
    return settings


def _flags(settings: Settings, given: Settings) -> str:
    added = {name: x for name, x in settings.given().items() if x != getattr(given, name)}
    return " ".join(f"--{name.replace('_', '-')} {value}" for name, value in added.items())
