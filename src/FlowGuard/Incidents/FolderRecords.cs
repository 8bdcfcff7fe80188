namespace FlowGuard.Incidents;

/// <summary>Records as files in the state folder. Each is replaced whole, so that no reader or writer needs a lock.</summary>
internal sealed class FolderRecords(string state) : IRecordStore
{
    private const string Partial = ".tmp";

    // A change within one tick of the file system's clock leaves the folder's time as it was, and some tick this slowly.
    private const int CoarsestTickMilliseconds = 2500;

    private readonly string _folder = Path.Combine(state, "incidents");
    private Dictionary<string, (DateTime, long)> _known = [];
    private DateTime _folderTime;
    private long _changedAt, _listedAt;

    public string PlaceOf(string key) => Path.Combine(_folder, key);

    public List<StoredRecord> ReadChanges(CancellationToken cancel)
    {
        try
        {
            var folder = new DirectoryInfo(_folder);
            long now = Environment.TickCount64;
            if (!folder.Exists)
                return [];
            if (folder.LastWriteTimeUtc != _folderTime)
                (_folderTime, _changedAt) = (folder.LastWriteTimeUtc, now);
            else if (_listedAt - _changedAt > CoarsestTickMilliseconds)
                return [];
            Dictionary<string, (DateTime, long)> found = [];
            List<StoredRecord> changes = [];
            foreach (FileInfo file in folder.EnumerateFiles().Where(file => file is { Extension: not Partial, Exists: true }))
            {
                found[file.Name] = (file.LastWriteTimeUtc, file.Length);
                if (_known.GetValueOrDefault(file.Name) != found[file.Name])
                    changes.Add(new(file.Name, ReadIfThere(file.FullName)));
            }

            // A listing may miss a file that is being replaced.
            changes.AddRange(_known.Keys.Except(found.Keys).Select(key => new StoredRecord(key, ReadIfThere(PlaceOf(key)))));
            _known = found;
            _listedAt = now;
            return changes;
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw new IOException($"cannot read the incidents in '{_folder}': {e.Message}", e);
        }
    }

    public void Write(IReadOnlyList<StoredRecord> records, CancellationToken cancel)
    {
        try
        {
            if (!Directory.Exists(state))
                throw new DirectoryNotFoundException("the state folder is gone");
            Directory.CreateDirectory(_folder);
            foreach ((string key, byte[]? content) in records)
            {
                if (content is null)
                    File.Delete(PlaceOf(key));
                else
                    Replace(PlaceOf(key), content);
            }
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw new IOException($"cannot write to '{_folder}': {e.Message}", e);
        }
    }

    public void Dispose()
    {
    }

    private static byte[]? ReadIfThere(string path)
    {
        try
        {
            return File.ReadAllBytes(path);
        }
        catch (FileNotFoundException)
        {
            return null;
        }
    }

    private static void Replace(string path, byte[] content)
    {
        string partial = $"{path}.{Path.GetRandomFileName()}{Partial}";
        try
        {
            using (var file = new FileStream(partial, FileMode.CreateNew, FileAccess.Write, FileShare.None, bufferSize: 0))
            {
                // Whoever gives a verdict may be another user, with a umask that would keep it from the service.
                if (!OperatingSystem.IsWindows() && path.EndsWith(IncidentHistory.VerdictSuffix, StringComparison.Ordinal))
                    LetOthersRead(file);
                file.Write(content);
                file.Flush(flushToDisk: true);
            }

            File.Move(partial, path, overwrite: true);
        }
        finally
        {
            File.Delete(partial);
        }
    }

    [System.Runtime.Versioning.UnsupportedOSPlatform("windows")]
    private static void LetOthersRead(FileStream file)
    {
        const UnixFileMode Readable = UnixFileMode.GroupRead | UnixFileMode.OtherRead;
        if (File.GetUnixFileMode(file.SafeFileHandle) is var mode && (mode & Readable) != Readable)
            File.SetUnixFileMode(file.SafeFileHandle, mode | Readable);
    }
}
