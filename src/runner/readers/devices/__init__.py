"""Exports of wearables and research devices, one file a maker."""
