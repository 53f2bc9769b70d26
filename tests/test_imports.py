"""The layers are import-linter's. This finds circles of imports that run, late ones included."""

from graphlib import TopologicalSorter

import grimp
import pytest


@pytest.fixture(scope="module")
def graph():
    packages = ("skills", "robot_io", "sequencer", "service")
    return grimp.build_graph(*packages, exclude_type_checking_imports=True, cache_dir=None)


def test_no_modules_import_each_other_in_a_circle(graph):
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    order = list(TopologicalSorter(imports).static_order())  # raises with the circle
    assert order.index("robot_io.fri.robot") < order.index("robot_io.fri.settings")


@pytest.mark.parametrize("driver", ["robot_io.fri", "robot_io.netft"])
def test_commissioning_knows_no_driver(graph, driver):
    assert not graph.chain_exists("robot_io.commissioning", driver, as_packages=True)
    imported = graph.find_modules_directly_imported_by("service.rpc.handlers.commissioning")
    assert not [module for module in imported if module.startswith(driver)]
