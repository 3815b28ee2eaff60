"""The bodies of requests and replies, as OpenAPI publishes them."""

from pydantic import BaseModel, ConfigDict, Field

from nearish.providers.source_json import SourceJson


class Report(BaseModel):
    """A decoy. The server takes no places, no category and no other field."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    lat: float = Field(ge=-90, le=90)
    lon: float = Field(ge=-180, le=180)
    reach_m: float = Field(gt=0, description="By 100 m to 2 km, 500 m to 10 km, then 5 km.")


class Summary(BaseModel):
    """A committed entry. Its places arrive with the next sync."""

    lat: float
    lon: float
    asked_m: float
    reach_m: float = Field(description="The entry holds every place this near.")
    created_at: float = Field(description="Seconds since the epoch, on the server's clock.")
    expires_at: float


class Grid(BaseModel):
    """Square cells on the azimuthal equidistant map around a centre, on WGS84."""

    centre_lat: float
    centre_lon: float
    west_m: float
    south_m: float
    cell_m: float
    columns: int
    rows: int


class Description(BaseModel):
    """The area, the provider and the limits."""

    name: str
    fingerprint: str = Field(description="Equal for two areas with the same grid and prior.")
    grid: Grid
    source: SourceJson
    max_reach_m: float
    expiry_s: float


class Places(BaseModel):
    """New places, in columns. Each exists from change `born` until change `died`."""

    born: list[int]
    died: list[int | None]
    name: list[str]
    category: list[str]
    lat: list[float]
    lon: list[float]
    details: list[dict[str, str]] = Field([], description="Left out if no place has any.")
    other_categories: list[list[str]] = Field([], description="Left out if no place has any.")


class Deaths(BaseModel):
    """Places sent earlier that have since gone, in columns."""

    born: list[int]
    died: list[int]


class Entries(BaseModel):
    """New entries, in columns. Each holds the places within `asked_m` that exist at `seq`."""

    seq: list[int]
    lat: list[float]
    lon: list[float]
    asked_m: list[float]
    reach_m: list[float]
    created_at: list[float]
    expires_at: list[float]


class Page(BaseModel):
    """The changes after a cursor."""

    fingerprint: str
    now: float = Field(description="The server's clock; current on a last page.")
    cursor: str = Field(description="Send this next time.")
    more: bool = Field(description="Another page follows.")
    restart: bool = Field(description="The cursor sent is void: empty the replica, then go on.")
    places: Places
    deaths: Deaths
    entries: Entries


class Health(BaseModel):
    """The server is up."""

    status: str = "ok"


class Problem(BaseModel):
    """Why a request was refused."""

    detail: str
