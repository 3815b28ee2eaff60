from support.devices import area, clock, device, provider

__all__ = ["area", "clock", "device", "provider"]
