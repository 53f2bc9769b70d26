"""Small recordings for tests of the service."""

import numpy as np

from compliant_skills.v1 import skill_service_pb2 as pb
from service.formats.columns import chunks, recording_from_samples


def straight_move(count=300, rate_hz=100.0, direction=(0.0, 0.6, 0.8)):
    """Through the air at 20 mm/s, as the columns of a plain recording."""
    samples = np.zeros((count, 14))
    samples[:, 0] = np.arange(count) / rate_hz
    samples[:, 1:4] = 0.02 * samples[:, :1] * direction
    samples[:, 7] = 1.0
    samples[:, 8:] = np.random.default_rng(0).normal(0.0, 0.002, (count, 6))
    return samples


def inline(samples, name=""):
    return {"recording": recording_from_samples(samples), "name": name}


def upload_requests(samples, name="upload"):
    for chunk in chunks(samples):
        yield pb.UploadDemonstrationRequest(name=name, chunk=recording_from_samples(chunk))
