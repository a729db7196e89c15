"""The RUBBoS site on a real PostgreSQL: its pages, their queries, and the browsers that visit them."""
import html
import re
from urllib.parse import quote

import pytest

from testbed.sites.tests.board import AUTHOR, USER, run_site

STORY = {"title": "A title", "body": "A body", "category": 5}
COMMENT = {"subject": "A subject", "body": "A body"}
NEWCOMER = {"nickname": "newcomer", "password": "x", "firstname": "A", "lastname": "B",
            "email": "a@example.org"}

# A story whose tree is known: 9001 -> 9002 -> 9003, 9001 -> 9004 (rated -1), 9005, and 9006 (rated -1).
KNOWN_THREAD = """
INSERT INTO {0}stories VALUES (9000, 'Known', 'Body', '2001-02-03 23:59:59.5', 1, 0);
INSERT INTO {0}comments (id, parent, childs, rating, writer, story_id, date, subject, comment)
SELECT *, 1, 9000, '2001-02-04', 'Known', 'Text'
FROM (VALUES (9001, 0, 2, 1), (9002, 9001, 1, 0), (9003, 9002, 0, 0), (9004, 9001, 0, -1),
             (9005, 0, 0, 3), (9006, 0, 0, -1)) AS tree"""


def links(page, prefix):
    return [html.unescape(link) for link in re.findall(f'href="({prefix}[^"]*)"', page.text)]


def test_browsers_reach_all_24_interactions_without_a_failure(board):
    seen = set()
    # More than one round is needed only on a busy machine.
    for seed in range(20):
        rows = board.browse(seed)
        assert {row["status"] for row in rows} == {"200"}
        assert {row["queries"] for row in rows if row["interaction"] == "StoriesOfTheDay"} == {"11"}
        seen |= {row["interaction"] for row in rows}
        if len(seen) == 24:
            break
    assert len(seen) == 24
    # Anonymous posts or an empty log would show that the browsers' logins do not match the data.
    assert board.value("SELECT count(*) FROM comments WHERE writer = 0") == 0
    assert board.value("SELECT count(*) FROM comments WHERE id > 700") > 0
    assert board.value("SELECT count(*) FROM moderator_log") > 0


def test_simple_pages_issue_the_php_versions_queries(board):
    expected = {"/": 11, "/Register": 0, "/Browse": 0, "/Search": 0, "/AuthorLogin": 0,
                "/BrowseCategories": 1, "/SubmitStory": 1, "/ReviewStories": 11,
                "/PostComment?story=1&parent=0": 0, "/ModerateComment?comment=700": 2}
    assert {target: board.queries(target) for target in expected} == expected
    assert board.queries("/AuthorTask", AUTHOR) == 1
    in_category = board.value("SELECT count(*) FROM stories WHERE category = 3")
    assert board.queries("/BrowseStoriesInCategory?category=3") == 1 + in_category


def test_threads_look_up_each_writer_and_each_set_of_replies(board):
    board.sql(KNOWN_THREAD.format(""))
    # Story, writer, counts, top level; two writers; one set of replies and its two writers.
    assert board.queries("/ViewStory?story=9000") == 4 + 2 + 3
    # Counts, top level; four writers; two sets of replies.
    assert board.queries("/ViewComment?story=9000&comment=0&filter=0&display=1") == 2 + 4 + 2
    assert board.queries("/ViewComment?story=9000&comment=9002&filter=-1&display=1") == 1 + 2 + 6 + 2
    assert board.queries("/ViewComment?story=9000&comment=9002&filter=0&display=0") == 1 + 2 + 2
    page = board.fetch("/ViewComment?story=9000&display=1")
    assert re.findall(r'id="comment(\d+)"', page.text) == ["9001", "9002", "9003", "9005"]
    assert board.queries("/SearchInComments?text=Kno") == 1 + 1
    assert board.queries("/SearchInStories?text=Kno") == 1 + 1
    assert board.queries("/OlderStories?day=2001-02-03") == 1 + 1


def test_the_old_tables_are_tried_second(board):
    board.sql("UPDATE users SET nickname = 'elder' WHERE id = 1;"
              "DELETE FROM stories WHERE writer = 1; DELETE FROM old_stories WHERE writer = 1")
    board.sql(KNOWN_THREAD.format("old_"))
    assert board.queries("/ViewStory?story=9000") == 1 + 9
    assert board.queries("/SearchInComments?text=Kno") == 2 + 6
    for target in "/SearchInStories?text=Kno", "/OlderStories?day=2001-02-03", "/SearchInUsers?text=eld":
        assert board.queries(target) == 2 + 1
    reply = links(board.fetch("/ViewStory?story=9000"), "/PostComment")[-1]
    action = html.unescape(re.search('action="([^"]*)"', board.fetch(reply).text)[1])
    board.fetch(action, {**USER, **COMMENT})
    assert board.sql("SELECT parent FROM old_comments WHERE subject = 'A subject'") == [(9005,)]


def test_a_comment_is_stored_under_its_writer_or_anonymously(board):
    board.sql(KNOWN_THREAD.format(""))
    assert board.queries("/StoreComment?story=9000&parent=9005", {**USER, **COMMENT}) == 3
    assert board.queries("/StoreComment?story=9000&parent=0", {**USER, **COMMENT, "password": "wrong"}) == 3
    stored = board.sql("SELECT writer, parent FROM comments WHERE subject = 'A subject' ORDER BY id")
    assert stored == [(7, 9005), (0, 0)]
    assert board.value("SELECT childs FROM comments WHERE id = 9005") == 1


def test_a_vote_changes_ratings_only_within_their_bounds_and_is_always_logged(board):
    board.sql(KNOWN_THREAD.format(""))
    assert board.queries("/StoreModerateLog?comment=9005", {**AUTHOR, "rating": -1}) == 7
    assert board.queries("/StoreModerateLog?comment=9005", {**AUTHOR, "rating": 0}) == 5
    assert board.queries("/StoreModerateLog?comment=9006", {**AUTHOR, "rating": -1}) == 5
    assert board.queries("/StoreModerateLog?comment=9005", {**USER, "rating": -1}) == 1
    assert board.sql("SELECT rating FROM comments WHERE id >= 9005 ORDER BY id") == [(2,), (-1,)]
    assert board.value("SELECT rating FROM users WHERE id = 1") == -1
    assert board.value("SELECT count(*) FROM moderator_log") == 3


def test_an_author_publishes_at_once_and_a_user_after_review(board):
    assert board.queries("/StoreStory", {**AUTHOR, **STORY, "title": "By an author"}) == 2
    assert board.queries("/StoreStory", {**USER, **STORY, "title": "By a user"}) == 2
    assert "By an author" in board.fetch("/").text and "By a user" not in board.fetch("/").text
    date = board.value("SELECT date FROM submissions WHERE id = 21")
    assert board.queries("/AcceptStory?submission=21", {}) == 3
    assert board.queries("/RejectStory?submission=20", {}) == 2
    assert board.sql("SELECT date, writer FROM stories WHERE title = 'By a user'") == [(date, 7)]
    assert board.value("SELECT max(id) FROM submissions") == 19


def test_a_nickname_can_be_registered_once(board):
    assert board.queries("/RegisterUser", NEWCOMER) == 3
    assert board.queries("/RegisterUser", NEWCOMER) == 1
    assert board.sql("SELECT id, rating, access FROM users WHERE nickname = 'newcomer'") == [(1001, 0, 0)]


def test_paging_links_lead_through_a_whole_list(board):
    board.sql("UPDATE stories SET title = 'a&b \"c\" ' || id WHERE id > (SELECT max(id) - 45 FROM stories)")
    page, found = board.fetch("/SearchInStories?text=" + quote('a&b "c"')), []
    for size in 20, 20, 5:
        assert len(links(page, "/ViewStory")) == size
        found += links(page, "/ViewStory")
        page = board.fetch(links(page, "/SearchInStories")[-1])
    assert len(set(found)) == 45


def test_users_text_stays_text(board):
    text, name = "<b>\"x\" & 'y'</b> {0} 100% \\ é", "<i>O'Neil & co</i>"
    login = {"nickname": name, "password": "it's"}
    pages = [board.fetch("/RegisterUser", {**NEWCOMER, **login, "firstname": name})]
    board.fetch("/StoreStory", {**login, **STORY, "title": text, "body": text})
    pages.append(board.fetch("/ReviewStories"))
    board.fetch("/AcceptStory?submission=21", {})
    story = board.value("SELECT id FROM stories WHERE title = %s AND body = %s", [text, text])
    board.fetch(f"/StoreComment?story={story}&parent=0", {**login, "subject": text, "body": text})
    pages += map(board.fetch, [
        "/", f"/ViewStory?story={story}", f"/ViewComment?story={story}", "/ModerateComment?comment=701",
        "/BrowseStoriesInCategory?category=5", f"/SearchInStories?text={quote(text)}",
        f"/SearchInComments?text={quote(text)}", f"/SearchInUsers?text={quote(name)}"])
    for page in pages:
        assert "<b>" not in page.text and "<i>" not in page.text
        assert name in html.unescape(page.text)
    assert all(text in html.unescape(page.text) for page in pages[1:])
    for wildcard in "%25", "_", "%5C":
        assert "<h2>Sorry" in board.fetch(f"/SearchInStories?text={wildcard}").text


def test_two_requests_that_race_both_get_a_normal_page(board):
    for table, target, form in [("users", "/RegisterUser", NEWCOMER),
                                ("stories", "/AcceptStory?submission=1", {}),
                                ("submissions", "/RejectStory?submission=2", {})]:
        # Both have read before either writes.
        with board.locked(table, "SHARE"):
            clients = [board.client().ask(target, form) for _ in range(2)]
            board.await_blocked(2)
        assert [client.page().status for client in clients] == [200, 200]
        late = board.fetch(target, form)
        assert late.status == 200 and "<h2>Sorry" in late.text
    assert board.value("SELECT count(*) FROM users WHERE nickname = 'newcomer'") == 1


def test_rows_that_a_lagging_replica_would_lack_give_a_normal_page(board):
    board.sql("""DELETE FROM users WHERE access = 0;
        CREATE FUNCTION vanish() RETURNS trigger LANGUAGE plpgsql
            AS 'BEGIN DELETE FROM users WHERE id = NEW.id; RETURN NULL; END';
        CREATE TRIGGER vanish AFTER INSERT ON users FOR EACH ROW EXECUTE FUNCTION vanish()""")
    board.sql(KNOWN_THREAD.format(""))
    assert "Welcome, newcomer" in board.fetch("/RegisterUser", NEWCOMER).text
    assert "a new user" in board.fetch("/").text
    assert "recorded" in board.fetch("/StoreModerateLog?comment=9005", {**AUTHOR, "rating": -1}).text
    for target, form in [("/ViewStory?story=99999", None), ("/ModerateComment?comment=99999", None),
                         ("/StoreModerateLog?comment=99999", {**AUTHOR, "rating": 1})]:
        page = board.fetch(target, form)
        assert page.status == 200 and "<h2>Sorry" in page.text


def test_a_bad_request_is_refused_with_its_cause_and_changes_nothing(board):
    client = board.client()
    for target, form, status, cause in [
            ("/ViewStory", None, 400, "'story' is missing"),
            ("/ViewStory?story=x", None, 400, "whole number"),
            ("/OlderStories?day=2006-02-31", None, 400, "out of range"),
            ("/SearchInStories?text=%FF", None, 400, "invalid byte sequence"),
            ("/StoreStory", {**USER, **STORY, "title": "x" * 101}, 400, "too long"),
            ("/ViewStroy", None, 404, "did you mean 'ViewStory'?"),
            ("/RejectStory?submission=1", None, 405, "only POST"),
            ("/StoreStory", {**USER, **STORY, "body": "x" * 3_000_000}, 413, "shorten it")]:
        page = client.ask(target, form).page()
        assert page.status == status and cause in html.unescape(page.text), target
    assert board.value("SELECT count(*) FROM submissions") == 20


def serve_variant(board, variant):
    return board.serve(pool=1, threads=1, flags=["--variant", variant])


def test_the_variants_serve_the_same_lists_and_stories_with_no_query_for_a_nickname(board):
    board.sql(KNOWN_THREAD.format("") + ";" + KNOWN_THREAD.format("old_").replace("900", "800")
              .replace("Known", "Past").replace("02-03", "01-03"))
    lists = {"/": 1, "/ReviewStories": 1, "/BrowseStoriesInCategory?category=0": 1,
             "/OlderStories?day=2001-02-03": 1, "/OlderStories?day=2001-01-03": 2,
             "/SearchInStories?text=Kno": 1, "/SearchInStories?text=Pas": 2, "/SearchInUsers?text=user1": 1,
             "/SearchInComments?text=b": 1, "/SearchInComments?text=Pas": 2,
             "/ModerateComment?comment=9002": 1}
    targets = [*lists, *(f"/ViewStory?story={story}" for story in (*range(1, 200, 9), 8000, 9000)),
               *(f"/ViewComment?{story}&filter={rating}&display={display}" for rating in (-1, 0, 2)
                 for display in (0, 1) for story in ("story=9000", "story=8000&old=1"))]
    expected = [board.fetch(target).text for target in targets]
    assert not any("<h2>" in text for text in expected[:len(lists)])
    for variant in "php", "servlet", "filter":
        serve_variant(board, variant)
        assert [board.fetch(target).text for target in targets] == expected
        assert ({target: board.queries(target) for target in lists} == lists) == (variant != "php")


@pytest.mark.parametrize("variant, expected", [("servlet", [5, 4, 4, 4]), ("filter", [4, 4, 2, 2])])
def test_servlets_read_every_level_of_a_tree_and_the_filter_only_those_shown(board, variant, expected):
    serve_variant(board, variant).sql(KNOWN_THREAD.format(""))
    assert [board.queries(target) for target in (
        "/ViewStory?story=9000", "/ViewComment?story=9000&display=1", "/ViewComment?story=9000&display=0",
        "/ViewComment?story=9000&display=1&filter=2")] == expected

    def subtree(root):
        page = board.fetch(f"/ViewComment?story=9000&comment={root}&display=1")
        return re.findall(r'id="comment(\d+)"', page.text)

    assert [subtree(root) for root in (9001, 9002, 9006, 9999)] == [
        ["9001", "9002", "9003"], ["9002", "9003"], ["9006"], []]
    board.fetch("/StoreComment?story=9000&parent=701", {**USER, **COMMENT})
    assert board.sql("SELECT parent, childs FROM comments WHERE id = 701") == [(701, 1)]
    assert subtree(701) == ["701"]
    assert {row["status"] for row in board.browse(duration="1s")} == {"200"}


def test_an_unknown_variant_is_refused_with_the_nearest():
    result = run_site("dbname=unused", "--listen", "127.0.0.1:1", "--variant", "servlets")
    assert result.returncode == 1 and "did you mean 'servlet'?" in result.stderr
