def test_amendments_are_read_back_and_a_bad_one_is_refused_with_its_place(rig):
    rig.start("2026-03-02T07:00")
    with rig.serving() as http:

        def put(**values):
            settings = http.get("/v1/settings").json() | {"amendments": [{"from": "2026-04", **values}]}
            return http.put("/v1/settings", json=settings)

        for bad in ({"close_day": 32}, {"closeday": 8}, {"k_day_range": [2, 1]}):
            answer = put(**bad)
            assert (answer.status_code, answer.json()["detail"][0]["loc"][:3]) == (422, ["body", "amendments", 0])
        assert put(close_day=28, plan_due=20).status_code == 204
        settings = http.get("/v1/settings").json()
        (amendment,) = settings["amendments"]
        assert (amendment["close_day"], amendment["plan_due"]["day"], amendment["cutoff"]) == (28, 20, None)
        assert http.put("/v1/settings", json=settings).status_code == 204
