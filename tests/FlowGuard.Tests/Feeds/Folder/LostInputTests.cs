using System.Diagnostics;
using System.IO.Compression;
using System.Net;
using System.Text;
using FlowGuard.Tests.Service;
using Parquet;
using Parquet.Schema;

namespace FlowGuard.Tests.Feeds.Folder;

public sealed class LostInputTests : IDisposable
{
    private const string Header = "start,src_ip,dst_ip,bytes\n";
    private static readonly string LongLine = new('7', 9 << 20);
    private readonly ScratchFolder _watched = new(), _work = new();

    private string[] Flags =>
        ["--watch", _watched.Root, "--state", _work["state"], "--http", "0", "--set", "Service:WatchSettle=50ms"];

    public void Dispose()
    {
        _watched.Dispose();
        _work.Dispose();
    }

    [Fact]
    public void What_may_not_be_listed_or_opened_is_shown_and_is_read_once_it_may()
    {
        if (!OperatingSystem.IsLinux())
        {
            Assert.Skip("Needs Linux's permissions");
            return;
        }

        const UnixFileMode All = UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute;
        string inner = Directory.CreateDirectory(_watched["day"]).FullName, file = _watched.Write("day/a.csv", Header + Rows(0));
        foreach (string path in (string[])[file, inner, _watched.Root])
            File.SetUnixFileMode(path, UnixFileMode.None);
        CliResult once = Cli.Run(Unprivileged("--stop-at-end"));
        Assert.Equal(1, once.ExitCode);
        Assert.Contains($"cannot list {_watched.Root}: permission denied", once.Error);

        using var service = new RunningService(Unprivileged());
        service.ShowsLostInput("Input is not being read", $"cannot list {_watched.Root}: permission denied");
        File.SetUnixFileMode(_watched.Root, All);
        service.ShowsLostInput("Input is not being read", $"cannot list {inner}: permission denied");
        File.SetUnixFileMode(inner, UnixFileMode.UserRead);
        service.ShowsLostInput("Input is not being read", $"cannot read {file}: permission denied");
        File.SetUnixFileMode(inner, All);
        _watched.Write("b.csv", Header + Rows(1));
        service.ShowsLostInput("Part of the input is lost", $"{file}: permission denied", HttpStatusCode.OK);
        File.SetUnixFileMode(file, All);
        service.WaitForMetric("flows_received_total", 2000);
        service.WaitUntil(() => service.Get("/readyz").Text == "ok\n", pollMilliseconds: 200);
    }

    [Fact]
    public void Links_are_followed_once_and_not_upwards_and_one_that_leads_nowhere_is_reported()
    {
        Directory.CreateDirectory(_work["spool"]);
        Directory.CreateDirectory(_watched["day"]);
        _work.Write("spool/conn.csv", Header + Rows(0));
        _watched.Write("day/conn.csv", Header + Rows(1));
        Directory.CreateSymbolicLink(_watched["current"], _work["spool"]);
        Directory.CreateSymbolicLink(_watched["again"], "day");
        Directory.CreateSymbolicLink(_watched["day/up"], "../..");
        Directory.CreateSymbolicLink(_work["spool/loop"], ".");
        Assert.Equal(2000, Cli.Succeed("flows", _watched.Root).Output.Count('\n'.Equals));

        File.CreateSymbolicLink(_watched["gone"], _work["nothing"]);
        Assert.Contains($"which leads to {_work["nothing"]}: no such file", RunToEnd(2000));
    }

    [Fact]
    public async Task Files_that_begin_alike_are_all_read_and_their_copies_are_not()
    {
        string title = string.Concat(Enumerable.Repeat($"# {new string('-', 97)}\n", 45));
        int[] sizes = [2000, 2000, 1999];
        for (int hour = 0; hour < sizes.Length; hour++)
        {
            _watched.Write($"{hour}.parquet", await Parquet(hour, sizes[hour]));
            _watched.Write($"{hour}.csv", title + Header + Rows(hour, 20 - hour));
        }

        Assert.Equal(File.ReadAllBytes(_watched["0.parquet"])[..4096], File.ReadAllBytes(_watched["1.parquet"])[..4096]);
        RunToEnd(5999 + 57);
        foreach (string file in Directory.GetFiles(_watched.Root))
            File.WriteAllBytes(file + ".gz", Gzip(File.ReadAllBytes(file)));
        _watched.Write("3.parquet", await Parquet(3, 2000));
        RunToEnd(2000);
    }

    [Fact]
    public void Files_that_grow_before_their_end_and_copies_of_a_large_log_give_only_what_is_new()
    {
        _watched.Write("list.json", $"[{string.Join(',', Objects(0, 100))}]");
        _watched.Write("conn.csv", Header + Rows(1, 150_000));
        _watched.Write("padded.csv", (Header + Rows(30, 3000)).PadRight(1 << 18, '\0'));
        RunToEnd(153_100);

        _watched.Write("padded.csv", (Header + Rows(30, 3007)).PadRight(1 << 18, '\0'));
        _watched.Write("list.json", $"[{string.Join(',', Objects(0, 150))}]");
        _watched.Write("conn.1.csv.gz", Gzip(File.ReadAllBytes(_watched["conn.csv"])));
        _watched.Write("older.csv", Header + Rows(1, 5000));
        RunToEnd(57);
    }

    [Theory]
    [InlineData(true, 0)]
    [InlineData(true, 50_000)]
    [InlineData(false, 50_000)]
    public void The_copies_that_copytruncate_leaves_are_read_in_any_order_and_after_the_first_has_gone(bool csv, int zeros)
    {
        _watched.Write("conn.log.1", Part(2));
        _watched.Write("conn.log.2.gz", Gzip(Part(1)));
        _watched.Write("conn.log.3", csv ? Header + Rows(0) : string.Join('\n', Objects(0, 1000)));
        _watched.Write("conn.log", Part(3));
        Assert.DoesNotContain("Warning", RunToEnd(4000));

        File.Delete(_watched["conn.log.3"]);
        _watched.Write("conn.log-20250101.gz", Gzip(File.ReadAllBytes(_watched["conn.log"])));
        _watched.Write("conn.log-20250102", Part(4));
        Assert.DoesNotContain("Warning", RunToEnd(1000));

        byte[] Part(int hour) =>
            [.. new byte[zeros], .. Encoding.UTF8.GetBytes(csv ? Rows(hour) : string.Join('\n', Objects(hour, 1000)) + "\n")];
    }

    [Fact]
    public void A_long_line_is_skipped_in_a_followed_log_across_a_restart_and_in_finished_files()
    {
        using var log = new StreamWriter(new FileStream(_watched["conn.log"], FileMode.Create, FileAccess.Write, FileShare.Read));
        log.AutoFlush = true;
        log.Write(Header + Rows(0) + LongLine);
        Assert.Contains("conn.log, line 1002: a record is longer than the limit of 4 MB; skipped", RunToEnd(1000));
        log.Write(",10.0.0.1,10.0.0.2,5\n" + Rows(1));
        Assert.DoesNotContain("Warning", RunToEnd(1000));

        _watched.Write("packed.gz", Gzip(Encoding.UTF8.GetBytes($"{Header}{Rows(2)}{LongLine}\n{Rows(3)}")));
        _watched.Write("first.jsonl", $"{LongLine}\n{string.Join('\n', Objects(4, 1000))}\n");
        Assert.Contains("packed.gz, line 1002: a record is longer", RunToEnd(3000));
    }

    [Fact]
    public void A_folder_without_flows_and_a_log_that_turns_unreadable_are_shown_and_names_stay_text()
    {
        Assert.SkipWhen(OperatingSystem.IsWindows(), "Needs control characters in a file's name");
        _watched.Write("notes\e[2J.txt", "Nothing to do with flows.\n");
        using var service = new RunningService([.. Flags, "--set", "Service:LogFormat=text"]);
        service.ShowsLostInput("Input gives no flows", "has delivered 26 bytes and no flow");

        using var log = new StreamWriter(new FileStream(_watched["conn.log"], FileMode.Create, FileAccess.Write, FileShare.Read));
        log.AutoFlush = true;
        log.Write(Header + Rows(0));
        service.WaitUntil(() => service.Get("/readyz").Text == "ok\n", pollMilliseconds: 200);
        service.Stop();
        Assert.Contains("warn: flowguard[51] " + _watched["notes?[2J.txt"], service.Log);
        Assert.DoesNotContain('\e', service.Log);

        using var again = new RunningService(Flags);
        log.Write(Rows(1));
        again.WaitForMetric("flows_received_total", 1000);
        log.Write(Rows(2).Replace(',', '|'));
        again.ShowsLostInput("Input gives no flows", "bytes since its last flow");
    }

    [Fact]
    public void Many_files_are_each_read_once()
    {
        for (int file = 0; file < 1200; file++)
            _watched.Write($"{file}.csv", Header + Rows(file, 1 + (file % 3)));
        RunToEnd(2400);
        File.Move(_watched["7.csv"], _watched["renamed.csv"]);
        RunToEnd(0);
    }

    private static string Rows(int hour, int count = 1000) => string.Concat(
        Enumerable.Range(0, count).Select(i => $"{1_700_000_000 + (hour * 10) + (i / 1000)},10.0.0.1,10.0.0.2,{i}\n"));

    private static IEnumerable<string> Objects(int hour, int count) => Enumerable.Range(0, count).Select(
        i => $$"""{"start":{{1_700_000_000 + (hour * 10)}},"src_ip":"10.0.0.1","dst_ip":"10.0.0.2","bytes":{{i}}}""");

    private static byte[] Gzip(byte[] content)
    {
        var packed = new MemoryStream();
        using (var gzip = new GZipStream(packed, CompressionLevel.Fastest))
            gzip.Write(content);
        return packed.ToArray();
    }

    // The first row group is the same in every hour, as a constant first column is in Amazon's larger files.
    private static async Task<byte[]> Parquet(int hour, int count)
    {
        DataField source = new DataField<string>("src"), peer = new DataField<string>("dst");
        DataField start = new DataField<long>("start");
        var schema = new ParquetSchema(source, peer, start);
        var file = new MemoryStream();
        var options = new ParquetOptions { CompressionMethod = CompressionMethod.None };
        await using (ParquetWriter writer = await ParquetWriter.CreateAsync(schema, file, options))
        {
            foreach ((int rows, long time) in new[] { (1000, 1_700_000_000L), (count - 1000, 1_700_000_010L + hour) })
            {
                using ParquetRowGroupWriter group = writer.CreateRowGroup();
                await group.WriteAsync(source, Enumerable.Range(0, rows).Select(i => $"10.0.{i / 200}.{i % 200}").ToArray());
                await group.WriteAsync(peer, Enumerable.Repeat("192.0.2.1", rows).ToArray());
                await group.WriteAsync<long>(start, Enumerable.Repeat(time, rows).ToArray());
            }
        }

        return file.ToArray();
    }

    // Root is held to a file's mode once it has given up the capabilities that override it.
    private ProcessStartInfo Unprivileged(params string[] more)
    {
        if (!Environment.IsPrivilegedProcess)
            return Cli.StartInfo(["run", .. Flags, .. more]);
        ProcessStartInfo start =
            Cli.StartInfo(["--bounding-set=-dac_override,-dac_read_search", Cli.Program, "run", .. Flags, .. more]);
        start.FileName = SystemTool.Find("setpriv");
        return start;
    }

    private string RunToEnd(int newFlows)
    {
        string log = Cli.Succeed(["run", .. Flags, "--stop-at-end"]).Error;
        Assert.True(log.Contains($"after {newFlows} flows"), log);
        return log;
    }
}
