from ntem_common.runtime import Service

SERVICE = Service("capacity")
