"""A table that is headed by pandas labels, and also answers to the default names x1, ..., f1, ...

One release headed `best()` with the default names and the next with the labels, and the programs of
both must run. More columns would break those that read by position, so the headings take both.
"""

import functools
from typing import Any, ClassVar

import pandas as pd

Pairs = tuple[tuple[str, str], ...]  # each label, and its default name


class Headings(pd.Index):
    """Labels that are also found by their `aliases`. Joins and set operations see labels only."""

    default_names: ClassVar[Pairs]
    aliases: ClassVar[dict[str, str]]  # the label of each default name that cannot mislead

    def label(self, key: Any) -> Any:
        """Return `key` with labels for default names. It may also be a list, or a dict by name."""
        if isinstance(key, dict):
            return {self.label(name): value for name, value in key.items()}
        if isinstance(key, list):
            return [self.label(name) for name in key]
        is_alias = isinstance(key, str) and key in self.aliases and not super().__contains__(key)
        return self.aliases[key] if is_alias else key

    def __contains__(self, key: Any) -> bool:
        return super().__contains__(self.label(key))

    def get_loc(self, key: Any) -> Any:
        return super().get_loc(self.label(key))

    def _get_indexer_strict(self, key: Any, axis_name: str) -> Any:  # pandas' look-up of a list
        return pd.Index(key), super()._get_indexer_strict(self.label(list(key)), axis_name)[1]

    def drop(self, labels: Any, errors: str = "raise") -> Any:
        keys = list(labels) if pd.api.types.is_list_like(labels) else [labels]
        return super().drop(self.label(keys), errors)

    def insert(self, loc: int, item: Any) -> Any:
        return headings(super().insert(loc, item), self.default_names)

    def __reduce__(self) -> tuple[Any, ...]:
        return headings, (pd.Index(list(self), name=self.name), self.default_names)


def headings(labels: pd.Index, default_names: Pairs) -> Headings:
    """Return the labels as `Headings`, which pandas allows only to hold Python objects."""
    found = pd.Index(list(labels), dtype=object, name=labels.name)
    found.__class__ = _kind(default_names)  # the constructor would not return a subclass
    return found


@functools.cache
def _kind(pairs: Pairs) -> type:
    """The names go into the class, as that is all that pandas hands on to a copy of an index."""
    aliases = {name: label for label, name in pairs}
    # With the labels f0 and f1, the names f1 and f2 would be one column: then no f is an alias.
    unclear = {label[0] for label, _ in pairs if label in aliases}
    aliases = {name: label for name, label in aliases.items() if name[0] not in unclear}
    return type("Index", (Headings,), {"default_names": pairs, "aliases": aliases})


def _given_labels(method: Any) -> Any:
    @functools.wraps(method)
    def call(table: Any, *arguments: Any, **options: Any) -> Any:
        read = getattr(table.columns, "label", lambda key: key)
        return method(table, *map(read, arguments), **{k: read(v) for k, v in options.items()})

    return call


class Table(pd.DataFrame):
    """Covers the methods that compare names with the headings, and do not look them up."""

    _constructor = property(lambda self: Table)
    agg = _given_labels(pd.DataFrame.agg)
    astype = _given_labels(pd.DataFrame.astype)
    drop_duplicates = _given_labels(pd.DataFrame.drop_duplicates)
    filter = _given_labels(pd.DataFrame.filter)
    melt = _given_labels(pd.DataFrame.melt)
    reindex = _given_labels(pd.DataFrame.reindex)
    rename = _given_labels(pd.DataFrame.rename)
    round = _given_labels(pd.DataFrame.round)

    def __getitem__(self, key: Any) -> Any:
        names = isinstance(key, list) and all(isinstance(each, str) for each in key)
        return self.loc[:, key] if names else super().__getitem__(key)  # headed as asked

    def _get_cleaned_column_resolvers(self) -> dict[str, Any]:  # the names that `query` knows
        known = [name for name in getattr(self.columns, "aliases", ()) if name in self]
        return super()._get_cleaned_column_resolvers() | {name: self[name] for name in known}
