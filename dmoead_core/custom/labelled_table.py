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
        """Return the label that `key` stands for, or else `key`."""
        is_alias = isinstance(key, str) and key in self.aliases and not super().__contains__(key)
        return self.aliases[key] if is_alias else key

    def __contains__(self, key: Any) -> bool:
        return super().__contains__(self.label(key))

    def get_loc(self, key: Any) -> Any:
        return super().get_loc(self.label(key))

    def _get_indexer_strict(self, key: Any, axis_name: str) -> Any:  # pandas' look-up of a list
        labels = list(map(self.label, key))
        found, places = super()._get_indexer_strict(labels, axis_name)
        return found if labels == list(key) else pd.Index(key), places

    def drop(self, labels: Any, errors: str = "raise") -> Any:
        keys = labels if pd.api.types.is_list_like(labels) else [labels]
        return super().drop(list(map(self.label, keys)), errors)

    def insert(self, loc: int, item: Any) -> Any:
        return headings(super().insert(loc, item), self.default_names)

    def __reduce__(self) -> tuple[Any, ...]:
        return headings, (pd.Index(list(self), name=self.name), self.default_names)


def headings(labels: pd.Index, default_names: Pairs) -> Headings:
    """Turn a new index into `Headings`. pandas' constructor would not return a subclass."""
    labels.__class__ = _kind(default_names)
    return labels


@functools.cache
def _kind(pairs: Pairs) -> type:
    """The names go into the class, as that is all that pandas hands on to a copy of an index."""
    aliases = {name: label for label, name in pairs}
    # With the labels f0 and f1, the names f1 and f2 would be one column: then no f is an alias.
    unclear = {label[0] for label, _ in pairs if label in aliases}
    aliases = {name: label for name, label in aliases.items() if name[0] not in unclear}
    return type("Index", (Headings,), {"default_names": pairs, "aliases": aliases})


def _with_keys_as_labels(method: Any) -> Any:
    """These methods would pass over a default name in a dict without a word."""

    def call(table: Any, *arguments: Any, **options: Any) -> Any:
        def read(given: Any) -> Any:
            if isinstance(given, dict) and isinstance(table.columns, Headings):
                return {table.columns.label(key): value for key, value in given.items()}
            return given

        return method(table, *map(read, arguments), **{k: read(v) for k, v in options.items()})

    return functools.wraps(method)(call)


class Table(pd.DataFrame):
    """Does what `Headings` cannot do alone."""

    _constructor = property(lambda self: Table)
    astype = _with_keys_as_labels(pd.DataFrame.astype)
    rename = _with_keys_as_labels(pd.DataFrame.rename)
    round = _with_keys_as_labels(pd.DataFrame.round)

    def __getitem__(self, key: Any) -> Any:
        names = isinstance(key, list) and all(isinstance(each, str) for each in key)
        return self.loc[:, key] if names else super().__getitem__(key)  # headed as asked

    def _get_cleaned_column_resolvers(self) -> dict[str, Any]:  # the names that `query` knows
        aliases = {
            name: self[name] for name in getattr(self.columns, "aliases", ()) if name in self
        }
        return super()._get_cleaned_column_resolvers() | aliases
