from ntem_common.web import Api
from ntem_disputes import service

api = Api(service.SERVICE, "disputes")
ROUTERS = (api,)
