"""A forked child inherits its parent's thread pools without their threads, and must not wait on
them. Each parent is a fresh interpreter, so that no other test has started a pool in it."""

import os
import subprocess
import sys
import textwrap

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Only Linux forks safely.")

PARENT = """
import multiprocessing
import numpy as np

def rows(count=2000):
    from ivbounds.datasets import simulate
    levels = np.random.default_rng(0).integers(0, 40, (2, count))
    return simulate("linear_strong", count).assign(g=levels[0], h=levels[1])

def bound(data, **options):
    import ivbounds
    roles = {"instrument": "z", "treatment": "x", "outcome": "y"}
    return ivbounds.bound(data, at=1, **roles, **options).to_csv()

def absorb():
    return bound(rows(20_000), absorb=["g", "h"])

def use_within():
    import within
    codes = np.asfortranarray(np.random.default_rng(0).integers(0, 40, (20_000, 2)), np.uint32)
    return all(within.solve_batch(codes, np.ones((20_000, 2), order="F")).converged)

def in_child(work, seconds=90):
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe()
    def answer():
        try:
            sender.send(work())
        except Exception as error:
            sender.send(f"{type(error).__name__}: {error}")
    child = context.Process(target=answer)
    child.start()
    try:
        assert receiver.poll(seconds), "The child hangs."
        return receiver.recv()
    finally:
        child.kill()
"""


def printed(script, folder):
    """The lines that a parent prints. Its pools have two threads, whatever the machine."""
    threads = dict.fromkeys(("OMP_NUM_THREADS", "RAYON_NUM_THREADS", "PJRT_NPROC"), "2")
    run = subprocess.run(
        [sys.executable, "-c", PARENT + textwrap.dedent(script)],
        cwd=folder,
        env=os.environ | threads,
        capture_output=True,
        text=True,
        check=False,
    )
    assert run.returncode == 0, run.stderr
    return run.stdout.splitlines()


def test_a_child_and_a_grandchild_absorb_with_the_parents_numbers(tmp_path):
    script = """
        first = absorb()
        print(in_child(lambda: (absorb(), in_child(absorb, 45))) == (first, first))
        print(absorb() == first)
    """
    assert printed(script, tmp_path) == ["True", "True"]


def test_a_child_absorbs_after_its_parent_used_within_without_ivbounds(tmp_path):
    script = """
        print(use_within())
        print(in_child(absorb) == absorb())
    """
    assert printed(script, tmp_path) == ["True", "True"]


def test_absorbing_leaves_within_usable_by_a_child(tmp_path):
    assert printed("absorb(); print(in_child(use_within))", tmp_path) == ["True"]


def test_where_within_cannot_be_copied_the_parent_absorbs_and_a_child_is_refused(tmp_path):
    script = """
        import os
        expected = in_child(absorb)
        def refuse(*arguments):
            raise PermissionError("Not on this system")
        os.memfd_create = refuse
        print(absorb() == expected)
        print(in_child(absorb))
    """
    same, refusal = printed(script, tmp_path)
    assert same == "True"
    assert refusal.startswith("IVBoundsError: absorb cannot run")
    assert '"spawn"' in refusal


def test_a_child_reads_files_solves_and_fits_bases_with_the_parents_numbers(tmp_path):
    script = """
        large = rows(30_000)
        large.to_csv("rows.csv"), large.to_parquet("rows.parquet"), large.to_feather("rows.feather")
        def work():
            found = [bound(f"rows.{suffix}") for suffix in ("csv", "parquet", "feather")]
            return found + [bound(rows(600), basis=one) for one in ("spline:4", "gp:2", "mlp:2")]
        print(work() == in_child(work))
    """
    assert printed(script, tmp_path) == ["True"]


def test_a_child_fits_neural_bases_and_latent_models_after_its_parent_used_torchs_threads(tmp_path):
    script = """
        import torch
        from ivbounds.baselines import latent
        torch.set_num_threads(2)
        torch.ones(1_000_000).exp()
        def basis():
            return bound(rows(600), basis="mlp:2")
        def models():
            return latent(*rows()[["z", "x", "y"]].to_numpy().T, [1], steps=5).curves.tolist()
        print(models() == in_child(models), torch.get_num_threads())
        print(in_child(basis) == basis())
    """
    assert printed(script, tmp_path) == ["True 2", "True"]


def test_a_child_reads_a_polars_frame_that_its_parent_has_read(tmp_path):
    script = """
        import polars
        frame = polars.from_pandas(rows())
        print(bound(frame) == in_child(lambda: bound(frame)))
    """
    assert printed(script, tmp_path) == ["True"]


def test_a_child_descends_unless_its_parent_has_and_is_then_refused(tmp_path):
    script = """
        import ivbounds
        def work():
            descent = ivbounds.Descent(rounds=2, steps=2, restore=False)
            return bound(rows(), solver="lagrangian", abs_tol=0.3, descent=descent)
        print(in_child(work) == work())
        print(in_child(work))
    """
    same, refusal = printed(script, tmp_path)
    assert same == "True"
    assert refusal.startswith("IVBoundsError: The lagrangian solver cannot run")
    assert '"spawn"' in refusal
