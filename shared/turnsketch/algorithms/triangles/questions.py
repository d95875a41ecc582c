"""What `triangles` and `triangles-exact` can both be asked."""

from types import MappingProxyType

from pydantic import Field

from turnsketch.plugin import Item, Parameters

_USUAL_TOP = 10


class Listing(Parameters):
    # An unset `top` must stay out of stored recipes, so its default is None and `listed` supplies the number.
    top: int | None = Field(
        None,
        ge=0,
        le=10_000,
        description=f"How many of the leading vertices to list: {_USUAL_TOP} by default.",
    )

    @property
    def listed(self) -> int:
        return _USUAL_TOP if self.top is None else self.top


class Vertex(Parameters):
    """The triangles that one vertex is in."""

    id: Item


QUERIES = MappingProxyType({"vertex": Vertex})
