"""The generated data, and the indexes that serve it."""
import pytest

from support.tests.servers import eventually
from testbed.sites.tests.board import Board, run_site

TABLES = ["categories", "users", "stories", "old_stories", "comments", "old_comments", "submissions"]


@pytest.fixture(scope="module")
def small(cluster):
    return Board(cluster, "small", None).load("small").name


def digests(board):
    return [board.value(f"SELECT md5(string_agg(t::text, '' ORDER BY id)) FROM {name} t") for name in TABLES]


def test_the_seed_decides_every_row(new_board):
    first, same, other = (digests(new_board().load(seed=seed)) for seed in (5, 5, 6))
    assert first == same
    assert all(a != b for a, b in zip(first[1:], other[1:]))


def test_prior_pages_leave_the_same_rows_each_time(new_board):
    def comments(*flags):
        board = new_board()
        assert run_site(board.dsn, "--load", "tiny", *flags).returncode == 0
        return board.sql("SELECT id, story_id, parent, writer, subject FROM comments ORDER BY id")

    unused, used, again = comments(), comments("--prior-pages", "400"), comments("--prior-pages", "400")
    assert used == again and len(used) > len(unused) and used[:len(unused)] == unused


def test_small_has_the_documented_shape(new_board, small):
    board = new_board(template=small)
    board.sql("CREATE VIEW s AS TABLE stories UNION ALL TABLE old_stories;"
              "CREATE VIEW c AS TABLE comments UNION ALL TABLE old_comments")
    assert board.sql("SELECT count(*), sum(access) FROM users WHERE id > 0") == [(62_500, 6_250)]
    assert board.value("SELECT count(*) FROM categories") == 85
    assert board.value("SELECT count(DISTINCT id) FROM c") == 25_000
    per_day = [count for count, in board.sql("SELECT count(*) FROM s GROUP BY date::date")]
    assert len(per_day) == 36 and 15 <= min(per_day) < max(per_day) <= 25
    assert board.value("SELECT count(DISTINCT date::date) FROM stories") == 30
    per_story = [n for n, in board.sql("SELECT count(*) FROM c JOIN s ON s.id = story_id GROUP BY s.id")]
    assert len(per_story) == sum(per_day) and (min(per_story), max(per_story)) == (20, 50)
    shortest, longest = board.sql("SELECT min(octet_length(comment)), max(octet_length(comment)) FROM c")[0]
    assert 1000 < shortest <= 1024 and 8000 < longest <= 8192
    replies = board.sql("SELECT story_id, parent, count(*) FROM c WHERE parent <> 0 GROUP BY 1, 2 ORDER BY 2")
    assert replies == board.sql("SELECT story_id, id, childs FROM c WHERE childs > 0 ORDER BY 2")


def test_threads_has_large_trees_of_long_comments(new_board):
    board = new_board().load("threads")
    assert board.value("SELECT count(*) FROM comments") + board.value(
        "SELECT count(*) FROM old_comments") == 28_000
    trees = board.sql("SELECT count(*), min(octet_length(comment)), max(octet_length(comment)) "
                      "FROM comments GROUP BY story_id")
    assert len(trees) == board.value("SELECT count(*) FROM stories") > 100
    assert all(100 <= size <= 250 and 1000 < shortest < longest <= 8192 for size, shortest, longest in trees)


def test_prefix_searches_use_their_indexes_however_often_they_run(new_board, small):
    board = new_board(template=small)
    # A scan is right for small's few pages of old stories; this makes them as many as paper has.
    board.sql("INSERT INTO old_stories SELECT id + 1000 * copy, title, '', date, writer, category "
              "FROM stories, generate_series(1, 9) copy; ANALYZE old_stories")
    board.serve(pool=1)
    # PostgreSQL considers a generic plan after five executions.
    for page in ["Stories", "Comments", "Users"] * 12:
        assert board.fetch(f"/SearchIn{page}?text=zzz").queries == 2
    # A backend reports its statistics when it ends.
    board.server.stop()
    scans = "SELECT indexrelname FROM pg_stat_user_indexes WHERE idx_scan >= 12"
    used = {name for name, in eventually(lambda: board.sql(scans), "the statistics are in")}
    assert used >= {"stories_title_idx", "old_stories_title_idx", "comments_subject_idx",
                    "old_comments_subject_idx", "users_nickname_idx"}


def test_every_day_that_browsers_ask_for_has_stories(board):
    for day in range(21, 31):
        assert "/ViewStory" in board.fetch(f"/OlderStories?day=2006-01-{day}").text


def test_a_database_that_holds_one_of_the_tables_is_left_as_it_was(new_board):
    board = new_board()
    board.sql("CREATE TABLE comments AS SELECT 'mine' AS text")
    result = run_site(board.dsn, "--load", "tiny")
    assert result.returncode == 1 and "give --db an empty database" in result.stderr
    assert board.sql("SELECT tablename FROM pg_tables WHERE schemaname = 'public'") == [("comments",)]
    assert board.sql("TABLE comments") == [("mine",)]


def test_an_unknown_size_is_refused_with_the_nearest(new_board):
    assert "did you mean 'paper'?" in run_site(new_board().dsn, "--load", "papr").stderr
