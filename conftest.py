def pytest_addoption(parser):
    parser.addoption("--seed", type=int, default=1, help="of the benches and the random faults")
    parser.addoption("--signoff", metavar="REPORT", help="run tb/ in full, and write this report")
