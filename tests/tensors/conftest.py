from tests.oracle import one_thread  # noqa: F401
