"""The default interval. docs/accuracy.md gives the method."""

import numpy as np

from streamtl.common import Array
from streamtl.intervals.band import ROW, Band, Rows
from streamtl.intervals.base import Interval, Past
from streamtl.intervals.calibrated import kernels, traits
from streamtl.intervals.calibrated import knobs as T
from streamtl.intervals.calibrated.regression import combine, fit_median, fit_shape, fit_spread


class Calibrated(Interval):
    """Quantiles learned around the predictor, which follow local volatility and their own misses."""

    use_predictor: bool = True

    def fit(self, past: Past) -> Band:
        return _CalibratedBand(past, self.use_predictor)


class _CalibratedBand(Band):
    def __init__(self, past: Past, use_predictor: bool) -> None:
        rows = np.zeros(len(past.readings), ROW)
        rows["reading"], rows["predictor"], rows["large"] = past.readings, past.predictor, past.large
        rows["image"] = images = past.transform.forward(past.readings)
        seen = ~np.isnan(past.readings)
        known = past.readings[seen]
        ordered = np.sort(known)
        scale = traits.working_scale(ordered)
        h = past.horizon
        self._models = np.zeros(1, kernels.MODEL)
        model = self._models[0]
        model["horizon"], model["period"] = h, traits.period(np.log(images))
        self._recent = recent = np.zeros(1 << int(model["period"] + h + 2).bit_length(), kernels.RECENT)
        recent["score"] = recent["cycle"] = recent["centre"] = model["means"] = np.interp(known[0], *scale)
        recent["cycle_error"] = model["volatility"] = model["error"] = 1
        recent["lower"] = np.nan
        model["floor"], model["ceiling"] = traits.walls(known)
        described = kernels.describe(rows, scale, model, recent)
        score = described[kernels.SCORE]
        if not use_predictor:
            described[kernels.PREDICTOR] = 0
        model["split"] = np.interp(min(ordered[int(T.top * len(ordered))], ordered[ordered.searchsorted(ordered[-1]) - 1]), *scale) + 1e-7
        usable = seen[h:].nonzero()[0]
        usable = usable[min(20 + model["period"], len(usable) // 8) :]
        upper = score[usable] > model["split"]
        body, top = usable[~upper], usable[upper]
        body = body[:: -(len(body) // T.body + 1)] if len(body) >= 20 else usable
        top = top if len(top) >= 20 else usable
        rank = np.nan_to_num(np.exp(-images[top] ** -2.0), nan=0)
        weight = np.maximum((rank - T.top) / (1 - T.top), 0) ** T.wp + T.wfl
        samples = [(body, np.ones(len(body))), (top, weight)]
        if T.rec: samples = [(s, w * np.exp((s - len(rows)) / T.rec)) for s, w in samples]
        for regime, (steps, weights) in enumerate(samples):
            features = described.take(steps, axis=1)
            base = T.pb * features[kernels.PREDICTOR]
            model["centre"][regime] = fit_median(features, score[steps + h] - score[steps] - base, weights, T.ridge)
            model["centre"][regime, kernels.PREDICTOR] += T.pb * use_predictor
        kernels.locate(rows, described, model)
        errors = score[h:] - rows["centre"][:-h]
        model["typical_change"] = abs(np.diff(score)).mean() + 1e-9
        model["typical_error"] = abs(errors[usable]).mean() + 1e-9
        model["climate"] = score.std()
        model["quiet"] = T.fl
        gauged = kernels.gauge(rows, described, model, recent)
        offsets = []
        for regime, (steps, weights) in enumerate(samples):
            features, error = gauged.take(steps, axis=1), errors[steps]
            for side, on_side in enumerate((error < 0, error > 0)):
                model["spread"][regime, side] = fit_spread(features.compress(on_side, axis=1), abs(error[on_side]), weights[on_side], T.sridge)
            if T.pool:
                sp = model["spread"][regime]
                sp += T.pool * (sp.mean(0) - sp)
            logs = [combine(c, features) for c in model["spread"][regime]]
            model["widest"][regime] = [l.max() + T.capq for l in logs]
            spread = np.exp(np.where(error < 0, *logs))
            w = weights**T.shp
            shape = fit_shape(error / spread, w * spread**T.sw, past.probabilities)
            shape -= np.interp(0.5, past.probabilities, shape)
            offsets.append(shape * (T.infl + T.infl2 * h**T.hp * (w * w).sum() / w.sum() ** 2))
            model["ends"][regime] = np.interp([(1 - past.level) / 2, (1 + past.level) / 2], past.probabilities, offsets[-1])
        model["miss_rate"] = (1 - past.level) / 2
        model["gain_rate"] = T.eta, T.eta, T.eta2
        kernels.widen(rows, score, gauged, max(len(rows) - T.warm, 0), model, recent)
        super().__init__(*offsets, scale=scale)

    def _follow(self, rows: Rows) -> None:
        kernels.follow(rows, self._scale, self._models, self._recent)
