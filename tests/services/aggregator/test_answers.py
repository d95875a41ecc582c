from tests.services.harness import library_answer, vector_batches


def test_an_answer_is_final_only_while_the_stream_has_ended(suite):
    suite.aggregator()
    suite.worker("test-buckets")
    batches = vector_batches(3)
    suite.produce(batches[:2], end=False)
    job, recipe = suite.add_job("test-buckets")
    assert suite.answer(job) == library_answer(recipe, batches[:2], final=False)
    suite.produce([])
    assert suite.answer(job) == library_answer(recipe, batches[:2])
    suite.produce(batches[2:], end=False)
    assert suite.answer(job) == library_answer(recipe, batches, final=False)
