"""A "near me" feature: build one client when the app starts, and ask it for each request."""

import nearish

client = nearish.Client("helsinki")


def near_me(category: str, *, lat: float, lon: float) -> list[str]:
    """The lines to show. This runs on the user's device: it is given the true position."""
    try:
        result = client.search(category, lat=lat, lon=lon, within_m=200)
    except nearish.OutsideAreaError:
        return ["We do not cover your part of town yet."]
    except nearish.NearishError as error:
        return [str(error)]  # Safe to show or log: it never holds the position.
    lines = [f"{place.distance_m:3.0f} m  {place.name}" for place in result.places[:5]]
    if not result.complete:
        lines.append("Some places may be missing.")
    return [*lines, result.attribution]


if __name__ == "__main__":
    print(*near_me("cafe", lat=60.1699, lon=24.9440), sep="\n")
