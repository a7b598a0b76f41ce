INSERT INTO inputs.loads
    (load_id, loaded_at, file_name, sha256, options, kind, rows_read, rows_new, rows_corrected, path, notes)
VALUES (
    $load_id, $now, $file_name, $sha256, $options, $kind, $rows, $new, $corrected, $path,
    nullif($notes, '')
)
