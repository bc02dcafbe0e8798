from ntem_capacity import service
from ntem_common.web import Api

api = Api(service.SERVICE, "capacity")
ROUTERS = (api,)
