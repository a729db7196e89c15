<?php
// MediaWiki at an edge of the testbed, which says where it is in the environment.
$wgServer = 'http://' . ( $_SERVER['HTTP_HOST'] ?? 'localhost' );
$wgScriptPath = '';
$wgSitename = 'Example';
$wgSecretKey = 'only for the testbed';
wfLoadSkin( 'MonoBook' );
$wgDefaultSkin = 'monobook';

$wgDBtype = 'postgres';
$wgDBserver = getenv( 'PGHOST' );
$wgDBport = getenv( 'PGPORT' );
$wgDBname = getenv( 'PGDATABASE' );
$wgDBuser = getenv( 'PGUSER' );
$wgDBpassword = getenv( 'PGPASSWORD' );
$wgDBmwschema = 'mediawiki';

// Edges share nothing but the database, so no other cache of theirs could be kept right.
$wgMainCacheType = CACHE_NONE;
$wgCacheDirectory = getenv( 'CBC_TMP' );
// As on most production wikis, jobs are left to a runner. All browsers have one address.
$wgJobRunRate = 0;
$wgRateLimits = [];
