"""Schemathesis, against the published schema."""

import h3
import pytest
import schemathesis
from hypothesis import given, settings
from hypothesis import strategies as st
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import response_schema_conformance, status_code_conformance
from support.service import serving

CHECKS = [not_a_server_error, response_schema_conformance, status_code_conformance]


@pytest.mark.parametrize("scheme", ["optimal", "blend"])
def test_no_request_causes_a_server_error_or_an_undocumented_reply(tmp_path, area, world, scheme):
    offer = {"scheme": "blend", "warm": False} if scheme == "blend" else {}
    with serving(tmp_path / "store", area, world, **offer) as url:
        api = schemathesis.openapi.from_url(f"{url}/openapi.json")
        reports, changes = api["/v1/reports"]["POST"], api["/v1/changes"]["GET"]
        # Chance never finds a cell's centre, so one is given. It also gives the sync some content.
        case = reports.Case(body=area.grid.report(0)._asdict() | {"reach_m": 400})
        assert case.call_and_validate(checks=CHECKS).status_code == 200
        takes_input = [reports, changes]
        if scheme == "blend":
            tile_reports = api["/blend/1/reports"]["POST"]
            case = tile_reports.Case(body={"tile": h3.latlng_to_cell(*area.grid.report(0), 8)})
            assert case.call_and_validate(checks=CHECKS).status_code == 200
            takes_input += [tile_reports, api["/blend/1/files/{digest}.json"]["GET"]]
        for operation in api.get_all_operations():
            digest = {"digest": "0" * 64} if "{digest}" in operation.ok().path else {}
            operation.ok().Case(path_parameters=digest).call_and_validate(checks=CHECKS)
        cases = [
            operation.as_strategy(generation_mode=mode)
            for operation in takes_input
            for mode in schemathesis.GenerationMode
        ]

        @given(st.one_of(cases))
        @settings(max_examples=150)
        def holds(case):
            case.call_and_validate(checks=CHECKS)

        holds()
