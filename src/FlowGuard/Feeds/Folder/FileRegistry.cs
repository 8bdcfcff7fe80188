using System.IO.Hashing;
using FlowGuard.Detection.State;
using FlowGuard.Flows.Devices;
using FlowGuard.Flows.Live;
using FlowGuard.Flows.Naming;
using FlowGuard.Flows.Reading;

namespace FlowGuard.Feeds.Folder;

/// <summary>
/// How much of each file has been read. A file is known by how its content begins, so rotation may rename it, compress it or
/// reuse its name, and a file that has grown gives only its new records.
/// </summary>
internal sealed class FileRegistry
{
    // Files that have left the folder are remembered for a while, since one may return compressed.
    private const int MostGone = 1000;
    private const int MostHeaders = 64;

    // As much as is seen of a compressed file, so that a log and its compressed copy are known for the same.
    private const int LongestHead = 4096;

    // These are left out of the checkpoint, so that the next start, perhaps with other settings, tries them again.
    private readonly HashSet<FileStamp> _unreadable = [];

    // The first lines of the logs that were followed last, by path.
    private readonly OrderedDictionary<string, byte[]> _headers = [];
    private List<Content> _contents = [];
    private Dictionary<FileStamp, Content> _read = [];

    public int Count => _read.Count;

    /// <summary>Whether a batch was begun and not finished.</summary>
    public bool HasPlan => _contents.Exists(content => content.Planned.Exceeds(content.Done));

    /// <summary>How many flows that batch has.</summary>
    public long Planned => _contents.Sum(content => Math.Max(0, content.Planned.Flows - content.Done.Flows));

    /// <summary>The first lines of the log that was last followed at a path; null where none was.</summary>
    public byte[]? HeaderAt(string path) => _headers.GetValueOrDefault(path);

    public void NoteHeader(string path, byte[] lines)
    {
        _headers.Remove(path);
        _headers.Add(path, lines);
        if (_headers.Count > MostHeaders)
            _headers.RemoveAt(0);
    }

    public bool HasRead(FileStamp file) => _read.ContainsKey(file);

    public void NoteUnreadable(FileStamp file) => _unreadable.Add(file);

    public Content Identify(LogFile file)
    {
        using Stream source = file.HasLines ? new MemoryStream(file.Head) : new InputFile(file.Path).Open();
        using InputStream input = InputStream.Open(source);
        ReadOnlySpan<byte> head = input.Head[..Math.Min(input.Head.Length, LongestHead)];
        ulong digest = XxHash3.HashToUInt64(head);
        Content? known = null;
        foreach (Content content in _contents)
        {
            if (content.HeadLength <= head.Length && content.HeadLength > (known?.HeadLength ?? 0)
                && content.Digest == (content.HeadLength == head.Length
                    ? digest
                    : XxHash3.HashToUInt64(head[..content.HeadLength])))
            {
                known = content;
            }
        }

        // The list is in order of use, so that a log that is still followed is the last to be forgotten.
        if (known is not null)
            _contents.Remove(known);
        _contents.Add(known ??= new Content());
        (known.HeadLength, known.Digest) = (head.Length, digest);
        return known;
    }

    /// <summary>Notes that the batch is over, and that these files have no more to give.</summary>
    public void Complete(IEnumerable<(FileStamp File, Content Content)> finished)
    {
        foreach (Content content in _contents)
            content.Done = RecordCount.Max(content.Done, content.Planned);
        foreach ((FileStamp file, Content content) in finished)
            _read[file] = content;
    }

    public void Forget(List<FileStamp> present)
    {
        _read = present.Where(HasRead).ToDictionary(file => file, file => _read[file]);
        _unreadable.IntersectWith(present);
        if (_contents.Count <= _read.Count + MostGone)
            return;
        HashSet<Content> kept = [.. _read.Values, .. _contents.Except(_read.Values).TakeLast(MostGone)];
        _contents.RemoveAll(content => !kept.Contains(content) && !content.Planned.Exceeds(content.Done));
    }

    public void Save(BinaryWriter writer)
    {
        ILookup<Content, FileStamp> files =
            _read.Where(file => !_unreadable.Contains(file.Key)).ToLookup(file => file.Value, file => file.Key);
        writer.WriteList(_contents, content =>
        {
            writer.Write(content.HeadLength);
            writer.Write(content.Digest);
            writer.Write(content.Done.Flows);
            writer.Write(content.Planned.Flows);
            writer.WriteList([.. files[content]], file =>
            {
                writer.Write(file.Path);
                writer.Write(file.Length);
                writer.Write(file.Modified.Ticks);
            });
        });
    }

    public void Load(BinaryReader reader) => _contents = reader.ReadList(() =>
    {
        var content = new Content { HeadLength = reader.ReadInt32(), Digest = reader.ReadUInt64() };
        (content.Done, content.Planned) = (new(reader.ReadInt64(), 0), new(reader.ReadInt64(), 0));
        for (int files = reader.ReadInt32(); files > 0; files--)
            _read[new FileStamp(reader.ReadString(), reader.ReadInt64(), new(reader.ReadInt64(), DateTimeKind.Utc))] = content;
        return content;
    });

    /// <summary>Writes what following logs adds to <see cref="Save"/>.</summary>
    public void SavePositions(BinaryWriter writer)
    {
        writer.WriteList(_contents, content =>
        {
            LogPosition position = content.Sessions is null ? content.Position : default;
            writer.Write7BitEncodedInt64(position.Offset);
            writer.Write7BitEncodedInt64(position.Lines);
            writer.Write7BitEncodedInt64(position.Records.Flows);
            WriteBytes(content.Header);
        });
        writer.WriteList(_headers, header =>
        {
            writer.Write(header.Key);
            WriteBytes(header.Value);
        });

        void WriteBytes(byte[] bytes)
        {
            writer.Write(bytes.Length);
            writer.Write(bytes);
        }
    }

    public void LoadPositions(BinaryReader reader)
    {
        foreach (Content content in _contents.Take(reader.ReadInt32()))
        {
            content.Position =
                new(reader.Read7BitEncodedInt64(), reader.Read7BitEncodedInt64(), new(reader.Read7BitEncodedInt64(), 0));
            content.Header = reader.ReadBytes(reader.ReadInt32());
        }

        for (int left = reader.ReadInt32(); left > 0; left--)
            NoteHeader(reader.ReadString(), reader.ReadBytes(reader.ReadInt32()));
    }

    /// <summary>Writes what name records add to <see cref="Save"/> and <see cref="SavePositions"/>.</summary>
    public void SaveNameCounts(BinaryWriter writer) => writer.WriteList(_contents, content =>
    {
        writer.Write7BitEncodedInt64(content.Done.Names);
        writer.Write7BitEncodedInt64(content.Planned.Names);
        writer.Write7BitEncodedInt64(content.Sessions is null ? content.Position.Records.Names : 0);
    });

    public void LoadNameCounts(BinaryReader reader)
    {
        foreach (Content content in _contents.Take(reader.ReadInt32()))
        {
            content.Done += Names();
            content.Planned += Names();
            content.Position = content.Position with { Records = content.Position.Records + Names() };
        }

        RecordCount Names() => new(0, reader.Read7BitEncodedInt64());
    }

    /// <summary>One file, under whatever names.</summary>
    public sealed class Content
    {
        public int HeadLength { get; set; }

        public ulong Digest { get; set; }

        /// <summary>The records, in the file's order, that earlier batches took.</summary>
        public RecordCount Done { get; set; }

        /// <summary>The same, once the current batch is over.</summary>
        public RecordCount Planned { get; set; }

        /// <summary>Where reading goes on in a log that was followed. It is never beyond <see cref="Done"/>.</summary>
        public LogPosition Position { get; set; }

        /// <summary>
        /// What the lines before the position report of sessions; null where they report none. It is large, and is not saved:
        /// without it the log is parsed again from its start, and the records that are done are passed over.
        /// </summary>
        public SessionTable? Sessions { get; set; }

        /// <inheritdoc cref="LogTail.Header"/>
        public byte[] Header { get; set; } = [];

        public HashSet<string> Warnings => field ??= [];

        /// <summary>When it may be read again, after it failed while growing; 0 where it has not.</summary>
        public long RetryAt { get; set; }
    }
}
