"""`make test-crashes`: the example's top trees, killed at ten random moments."""

import random
import time

from pandas.testing import assert_frame_equal
from study.harness import Folder, kill, resume

KILLS = 10
RUN = ("tables", "--config", "top=10")


def test_a_run_killed_ten_times_ends_with_the_same_estimates(tmp_path):
    calm, killed = Folder(tmp_path / "calm"), Folder(tmp_path / "killed")
    calm.path.mkdir()
    killed.path.mkdir()
    calm.run(*RUN)
    job_count = len(calm.table("jobs"))

    moments = random.Random(1)
    # A random delay after a random job's start, so that the kills are spread over the whole run.
    for finished in sorted(moments.sample(range(job_count - 10), KILLS)):
        killed.run("--unlock")
        process = killed.start(*RUN)
        for line in process.stdout:
            if "rule " in line and len(list(killed.results.glob("work/*/*/*/t*"))) >= finished:
                break
        time.sleep(moments.uniform(0, 0.5))
        assert process.poll() is None
        kill(process)
        print(f"killed after {finished} of {job_count} jobs")
    resume(killed, *RUN)

    assert_frame_equal(killed.numbers(), calm.numbers(), check_exact=True)
