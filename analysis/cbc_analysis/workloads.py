"""What analysis knows of each workload: which interactions write, and what its paper says of it."""
from dataclasses import dataclass


@dataclass(frozen=True)
class Workload:
    writing: frozenset[str]
    paper_update_share: str
    paper_queries_per_page: str


WORKLOADS = {
    "rubbos": Workload(frozenset({"RegisterUser", "StoreComment", "StoreModerateLog", "StoreStory",
                                  "AcceptStory", "RejectStory"}), "over 15%", "about 4"),
    "rubis": Workload(frozenset({"RegisterUser", "StoreBuyNow", "StoreBid", "StoreComment", "RegisterItem"}),
                      "15% when bidding", "not given"),
    "tpcw": Workload(frozenset({"shopping_cart", "buy_request", "buy_confirm", "admin_confirm"}),
                     "5% or 50% ordering", "not given"),
    "portal": Workload(frozenset({"Reprice"}), "not given", "not given"),
}
