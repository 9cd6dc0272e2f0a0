"""A small area table in the form of JMA's area.json, and a server for it."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from consumer.areas.table import AreaTable
from handlers.japan import forecast_area_of

# Each sub-area lists its municipalities as code, name, English, kana.
_SUB_AREAS = {
    ("016010", "石狩地方", "016012", "石狩中部"): ["0110000,札幌市,Sapporo City,さっぽろし"],
    ("012010", "上川地方", "012012", "上川中部"): ["0120400,旭川市,Asahikawa City,あさひかわし"],
    ("040010", "東部", "040011", "東部仙台"): ["0410001,仙台市東部,Eastern Sendai City,せんだいしとうぶ"],
    ("040020", "西部", "040021", "西部仙台"): ["0410002,仙台市西部,Western Sendai City,せんだいしせいぶ"],
    ("130010", "東京地方", "130011", "２３区西部"): [
        "1310100,千代田区,Chiyoda City,ちよだく",
        "1310300,港区,Minato City,みなとく",
    ],
    ("130010", "東京地方", "130013", "多摩北部"): ["1320600,府中市,Fuchu City,ふちゅうし"],
    ("140010", "東部", "140011", "横浜・川崎"): [
        "1410000,横浜市,Yokohama City,よこはまし",
        "1413000,川崎市,Kawasaki City,かわさきし",
    ],
    ("140010", "東部", "140012", "湘南"): ["1420700,茅ヶ崎市,Chigasaki City,ちがさきし"],
    ("180010", "嶺北", "180011", "嶺北北部"): [
        "1820100,福井市,Fukui City,ふくいし",
        "1821000,坂井市,Sakai City,さかいし",
    ],
    ("180020", "嶺南", "180021", "嶺南東部"): ["1820200,敦賀市,Tsuruga City,つるがし"],
    ("220010", "中部", "220011", "中部南"): [
        "2221400,藤枝市,Fujieda City,ふじえだし",
        "2221200,焼津市,Yaizu City,やいづし",
    ],
    ("270000", "大阪府", "270001", "大阪市"): ["2710000,大阪市,Osaka City,おおさかし"],
    ("300010", "北部", "300011", "紀北"): ["3020100,和歌山市,Wakayama City,わかやまし"],
    ("300020", "南部", "300022", "新宮・東牟婁"): [
        "3042400,古座川町,Kozagawa Town,こざがわちょう",
        "3042800,串本町,Kushimoto Town,くしもとちょう",
    ],
    ("340010", "南部", "340011", "広島・呉"): [
        "3410100,広島市中区,Hiroshima City Naka Ward,ひろしましなかく",
        "3410200,広島市東区,Hiroshima City Higashi Ward,ひろしましひがしく",
    ],
    ("340010", "南部", "340012", "福山・尾三"): ["3420800,府中市,Fuchu City,ふちゅうし"],
}


def _document():
    kinki = {"name": "近畿地方", "enName": "Kinki", "children": ["270000", "300000"]}
    found = {"centers": {"010600": kinki}, "offices": {}, "class10s": {}, "class15s": {}, "class20s": {}}
    for (large, large_name, small, small_name), municipalities in _SUB_AREAS.items():
        found["class10s"][large] = {"name": large_name, "parent": forecast_area_of(large)}
        found["class15s"][small] = {"name": small_name, "parent": large}
        for code, name, english, kana in (row.split(",") for row in municipalities):
            found["class20s"][code] = {"name": name, "enName": english, "kana": kana, "parent": small}
    return found


AREA_JSON = json.dumps(_document(), ensure_ascii=False).encode()
TABLE = AreaTable.from_json(AREA_JSON)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append((self.command, self.path))
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        status, body = self.server.answers.get(self.path, (404, b""))
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Location", "/area.json")
        self.end_headers()
        self.wfile.write(body)

    do_POST = do_GET

    def log_message(self, *_):
        pass


@contextmanager
def area_server():
    """Serves /area.json at `.origin`. `.answers` maps further paths to a status and a body."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.origin = f"http://127.0.0.1:{server.server_port}"
        server.answers = {"/area.json": (200, AREA_JSON)}
        server.requests = []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
