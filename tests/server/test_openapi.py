"""Schemathesis, against the published schema."""

import schemathesis
from hypothesis import given, settings
from hypothesis import strategies as st
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import response_schema_conformance, status_code_conformance
from support.service import serving

CHECKS = [not_a_server_error, response_schema_conformance, status_code_conformance]


def test_no_request_causes_a_server_error_or_an_undocumented_reply(tmp_path, area, world):
    with serving(tmp_path / "store", area, world) as url:
        api = schemathesis.openapi.from_url(f"{url}/openapi.json")
        reports, changes = api["/v1/reports"]["POST"], api["/v1/changes"]["GET"]
        # Chance never finds a cell's centre, so one is given. It also gives the sync some content.
        case = reports.Case(body=area.grid.report(0)._asdict() | {"reach_m": 400})
        assert case.call_and_validate(checks=CHECKS).status_code == 200
        for operation in api.get_all_operations():
            operation.ok().Case().call_and_validate(checks=CHECKS)
        cases = [
            operation.as_strategy(generation_mode=mode)
            for operation in (reports, changes)
            for mode in schemathesis.GenerationMode
        ]

        @given(st.one_of(cases))
        @settings(max_examples=150)
        def holds(case):
            case.call_and_validate(checks=CHECKS)

        holds()
