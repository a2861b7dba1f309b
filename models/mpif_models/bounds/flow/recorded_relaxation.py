"""The flow relaxation, for a proof that writes a certificate.

Each recorded step holds a matrix of heights, so steps must be few. Sites are therefore fixed only when that shrinks the
network, and once more when the node is done.
"""

from collections.abc import Iterator
from copy import deepcopy
from functools import cached_property

import numpy as np

from mpif_base.arrays import Status

from ...tree.sites import Node
from .certificate import Certificate
from .network import SOURCE, Network
from .pdhg.point import Point
from .recording import HeightRecorder, RecordedDual, is_progress
from .relaxation import FlowRelaxation, has_shrunk
from .rules import valid_terms


class RecordedFlowRelaxation(FlowRelaxation):
    _recorded = 0.0  # the best bound that is on record for the node in hand
    _latest: tuple[Network, Point, Certificate] | None = None  # unless they are on record

    @cached_property
    def _recorder(self) -> HeightRecorder:
        return HeightRecorder(self._part, self._incumbent, self._table, self._team)

    def evaluate(self, node: Node) -> Iterator[Node]:
        """Yield only bounds that are on record. At the root they are recorded as they rise, in case time runs out."""
        self._recorded, self._latest, progress, tried = node.bound, None, super().evaluate(node), node.bound
        for node in progress:
            if not node.depth and self._latest and is_progress(tried, self._latest[2].bound, self._incumbent.cutoff):
                tried = self._latest[2].bound
                self._recorded = max(self._recorded, self._recorder.record_bound(self._dual(), node.status))
            yield node._replace(bound=self._recorded)
        if self._latest and self._recorded < self._incumbent.cutoff:
            self._recorded = max(self._recorded, self._recorder.record_fixing(self._dual(), node.status))
        yield node._replace(bound=self._recorded)

    def _fix(self, network: Network, point: Point, certificate: Certificate, status: Status) -> bool:
        self._latest, trial = (network, deepcopy(point._replace(flow=point.flow[:0])), certificate), status.copy()
        if not super()._fix(network, point, certificate, trial):
            return False
        if has_shrunk(network, trial):
            trial[:] = status
            self._recorded = max(self._recorded, self._recorder.record_fixing(self._dual(), trial))
            if self._recorded == np.inf or has_shrunk(network, trial):  # the rounded heights may fix fewer sites
                status[:], self._latest = trial, None
        return self._recorded < np.inf

    def _dual(self) -> RecordedDual:
        assert self._latest is not None
        network, point, certificate = self._latest
        clients, real = self._table.instance_clients(network), len(self._part.instance.fallback)
        heights, share_price = network.clipped(point.height)[:, : len(clients)].astype(float), 0.0
        if point.rules is not None:  # at a fixed price for the share, this is the network of a maximal cover
            heights, _, rebate = valid_terms(network, point.height, point.rules)
            share_price = self._table.share_price(rebate[SOURCE] / (network.node_limits[SOURCE] or 1))
            network = network._replace(knapsacks=None, constant=network.constant - network.unit * rebate[SOURCE])
        node = np.zeros(len(self._part.origin), np.int64)
        node[network.sites[1:]] = np.arange(1, len(network.sites))
        dummies = heights[:, clients >= real]
        targets, depths = node[clients[clients >= real] - real], np.maximum(dummies[SOURCE] - dummies, 0)
        return RecordedDual(
            network, heights[:, clients < real], targets, depths, certificate.prices, certificate.bound, share_price
        )
