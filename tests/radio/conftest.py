# SPDX-License-Identifier: GPL-3.0-or-later
import pytest

from support.radios import MockHackrf, mock_soapy_environment


@pytest.fixture(scope="session")
def soapy_environment(tmp_path_factory):
    return mock_soapy_environment(tmp_path_factory.mktemp("soapy"))


@pytest.fixture
def hackrf(soapy_environment, tmp_path):
    return MockHackrf(soapy_environment, tmp_path)
