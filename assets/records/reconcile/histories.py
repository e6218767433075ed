"""A source's tagged rows set against the other source's, so that each animal has one history."""

import polars as pl

from assets.listing import some
from assets.raw.shared.cells import among, distinct
from assets.raw.shared.decisions import toml
from assets.records.shared.ledger import Ledger
from schemas.rules.animals import animal_conditions, follow_animals
from schemas.rules.conditions import Condition, cell, say
from schemas.rules.tags import form, name_animals, tag_conditions
from schemas.settings import Settings
from schemas.sources.words import TAG_SEPARATOR

_FEWEST_FOR_A_PLACEHOLDER = 3
_MOSTLY = 0.8
_HAS_A_DIGIT = pl.col("text").str.contains(r"\d")
# A transponder outlasts many ear tags, and is told by its length.
_MOST_REPLACEMENTS, _TRANSPONDER = 3, 8


def drop_zero_identifiers(ledger: Ledger) -> None:
    """0 can be a script's first tag. On two carcasses, or twice in a season's captures of
    different animals, it means "none"."""
    for name in ("tag", "carcass_id"):
        if name not in ledger.source.field_names or not ledger.rows[name].count():
            continue
        if name == "carcass_id":
            _drop_words(ledger)
        rows = ledger.rows.filter(among(ledger.rows[name], pl.col("text").str.contains("^0+$")))
        twice = pl.struct("unit", "date").is_duplicated().any() & pl.col("date").is_not_null().all()
        if ledger.source.holds_captures and not rows.select(twice).item():
            continue
        if rows["identity"].n_unique() > 1:
            ledger.change(rows["position"], name, pl.lit(None))
            ledger.record(rows, "repaired_identifier", "0 is read as none.", name)


def _drop_words(ledger: Ledger) -> None:
    rows = ledger.rows.filter(among(ledger.rows["carcass_id"], ~_HAS_A_DIGIT))
    rows = rows.filter(pl.col("identity").n_unique().over("carcass_id") > 1)
    ledger.change(rows["position"], "carcass_id", pl.lit(None))
    text = "a word that several carcasses share is read as no number."
    ledger.record(rows, "repaired_identifier", text, "carcass_id")


def judge_animals(ledger: Ledger, partner: Ledger, settings: Settings) -> None:
    dead = ledger.source.holds_carcasses
    captures, carcasses = (partner, ledger) if dead else (ledger, partner)
    for each in (captures, carcasses):
        _drop_shared_marks(each)
    _drop_placeholders(captures, carcasses)
    names = name_animals(captures.standing, carcasses.standing)
    for each in (captures, carcasses):
        _rename(each, names.filter(dead=each is carcasses).drop("dead"))
    most_seasons = settings.quality.ranges.seasons_alive[1]
    lives = follow_animals(captures.standing, carcasses.standing, settings.classes, most_seasons)
    ledger.rows = ledger.rows.join(
        lives.filter(dead=dead), on="position", how="left", maintain_order="left"
    )
    ledger.judge(ledger.rows, [*tag_conditions(dead=dead), *animal_conditions(dead=dead)])
    if not dead:
        _note_losses_on_capture(captures, carcasses)
        _doubt_words(captures)


def _drop_shared_marks(ledger: Ledger) -> None:
    """A second "tag" such as x, yes or 1 stands beside many others, and must not make them one."""
    text = pl.col("text")
    rows = ledger.standing.drop_nulls("other_tags").select(
        "position",
        "part",
        "unit",
        "date",
        tags=pl.col("other_tags").cast(pl.String).str.split(TAG_SEPARATOR),
    )
    marks = (
        rows.with_columns(text="tags")
        .explode("text")
        .with_columns(beside=pl.col("tags").list.sort().list.join(TAG_SEPARATOR))
    )
    partners = pl.col("beside").n_unique()
    same_day = (partners.over("unit", "date", "text") > 1) & pl.col("date").is_not_null()
    word = (
        ~_HAS_A_DIGIT
        & pl.col("beside").str.contains(r"\d")
        & ((partners.over("text") > 1) | (text.str.len_chars() == 1))
    )
    number = (text.str.len_chars() < _TRANSPONDER) & (
        same_day | (partners.over("unit", "text") > _MOST_REPLACEMENTS + 1)
    )
    shared = marks.filter((word | number).any().over("unit", "text"))
    if shared.is_empty():
        return
    for part, mark in shared.select("part", "text").unique(maintain_order=True).rows():
        message = (
            f'"{mark[:60]}" stands beside the tags of different animals, so it is taken for no '
            "tag. "
            f'To confirm that, set codes.tag = {{ {toml(mark)} = "" }} under '
            f"[sources.{ledger.source.name}] in study.toml."
        )
        ledger.remark(part, "placeholder_tag", message, "tag")
    left = (
        shared.group_by("position")
        .agg(pl.first("tags"), "text")
        .select("position", tags=pl.col("tags").list.set_difference("text"))
        .filter(pl.col("tags").list.len() > 0)
    )
    tags = pl.col("tags").list
    for name, value in (
        ("tag", tags.first()),
        ("other_tags", pl.when(tags.len() > 1).then(tags.join(TAG_SEPARATOR))),
    ):
        ledger.set_values(name, dict(left.select("position", value).rows()))


def _drop_placeholders(captures: Ledger, carcasses: Ledger) -> None:
    """No animal dies three times, so such a "tag" is a word for having none. Of a word without
    digits, twice is enough."""
    rows = carcasses.standing.drop_nulls("tag").with_columns(
        key=pl.col("tag").cast(pl.String).str.to_lowercase()
    )
    rows = rows.filter(
        pl.col("identity").n_unique().over("key", "named_unit")
        >= _FEWEST_FOR_A_PLACEHOLDER - (~pl.col("key").str.contains(r"\d")).cast(pl.UInt32)
    )
    if rows.is_empty():
        return
    marks = (
        captures.standing.select(pl.coalesce("other_tags", "tag").cast(pl.String))
        .to_series()
        .drop_nulls()
    )
    put_on = {form(tag) for text in marks.unique() for tag in text.split(TAG_SEPARATOR)}
    words = [key for key in rows["key"].unique() if form(key) not in put_on]
    message = say(
        '"',
        cell("tag"),
        '" is on several carcasses and was never put on, so it is taken to mean "no tag". To '
        'confirm that, set codes.tag = { "',
        cell("tag"),
        '" = "" } under [sources.necropsy] in study.toml.',
    )
    carcasses.judge(
        rows, [Condition("placeholder_tag", "tag", pl.col("key").is_in(words), message)]
    )


def _doubt_words(captures: Ledger) -> None:
    """Among numbered animals, "too small" caught three times is three animals without a tag."""
    tags = distinct(captures.standing["tag"])
    words = tags.filter(~_HAS_A_DIGIT, pl.col("count") > 1)["text"]
    if tags.filter(_HAS_A_DIGIT).height < _MOSTLY * tags.height:
        return
    rows = captures.standing.filter(pl.col("tag").is_in(words.to_list()))
    for part, tag in rows.select("part", "tag").unique(maintain_order=True).rows():
        message = (
            f'"{tag[:60]}" is on several captures, which are taken for one animal, though the '
            "other "
            f'tags are numbers. If it means "no tag", set leave_out.tag = {toml(tag)} under '
            "[sources.trapping] in study.toml; if not, accept the warning."
        )
        captures.remark(part, "placeholder_tag", message, "tag")


def _rename(ledger: Ledger, names: pl.DataFrame) -> None:
    rows = ledger.rows.join(names, on="position", how="left", maintain_order="left")
    renamed = rows.filter(pl.col("name") != pl.col("tag").cast(pl.String))
    for (by_other_tag, _), own in renamed.partition_by(
        "by_other_tag", "part", as_dict=True
    ).items():
        pairs = some(
            f'"{old}" is "{new}"'
            for old, new in own.select("tag", "name").unique(maintain_order=True).rows()
        )
        why = (
            "another tag names an animal that is known"
            if by_other_tag
            else "tags differ only in case, spaces or punctuation"
        )
        ledger.record(own, "same_animal", f"{why}, so {pairs}.", "tag")
    ledger.rows = rows.with_columns(
        tag=pl.coalesce(pl.col("name").cast(pl.Categorical), "tag"),
        other_tags=pl.coalesce("other_tags", pl.when("by_other_tag").then("tag")),
    )


def _note_losses_on_capture(captures: Ledger, carcasses: Ledger) -> None:
    """summary.histories works this out for itself. Here it is said for the file."""
    deaths = carcasses.standing.filter(pl.col("cause").ne_missing("shot"))
    rows = captures.standing.join(deaths, on=("tag", "date"), how="semi")
    captures.record(
        rows, "died_in_trap", "the animal died on the day of this capture, so it is no release."
    )
