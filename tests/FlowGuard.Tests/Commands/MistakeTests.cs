using System.Diagnostics;
using System.Net;
using System.Net.Sockets;
using System.Text.RegularExpressions;
using FlowGuard.Detection;

namespace FlowGuard.Tests.Commands;

/// <summary>Each mistake gets one line that names it, and the right exit code.</summary>
public sealed class MistakeTests : IDisposable
{
    private readonly ScratchFolder _folder = new();

    public MistakeTests()
    {
        _folder.Write("empty", "");
        _folder.Write("picture", [0x89, .. "PNG\r\n"u8, 0x1A, 0x0A, 0, 0, 0, 0]);
        _folder.Write("few.csv", "start,src_ip,dst_ip\n1700000000,10.0.0.1,10.0.0.2\n1700000100,10.0.0.1,10.0.0.3\n");
        _folder.Write("bare.json", """{ "Detection": { "Learning": "2h" } }""");
        File.Copy(Sample.Capture, _folder["day.pcap.gz"]);
        using var saved = new MemoryStream();
        new Engine(new DetectionOptions()).SaveModel(saved);
        byte[] model = saved.ToArray();
        _folder.Write("cut.model", model[..^20]);
        _folder.Write("flipped.model", [.. model[..20], (byte)~model[20], .. model[21..]]);
        _folder.Write("newer.model", [.. model[..8], 200, .. model[9..]]);
    }

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("replay missing.pcap", "missing.pcap: no such file")]
    [InlineData("replay @missing", "@missing: no such file")]
    [InlineData("replay -- --missing", "--missing: no such file")]
    [InlineData("replay \e[2Jmissing", "?[2Jmissing: no such file")]
    [InlineData("replay empty", "empty: it is empty")]
    [InlineData("train picture --model new", "picture")]
    [InlineData("replay missing.csv --report new", "missing.csv: no such file")]
    [InlineData("train few.csv --model new", "few.csv: too little data")]
    [InlineData("replay few.csv --model missing", "missing: no such file")]
    [InlineData("replay few.csv --model cut.model", "cut.model: the model is damaged")]
    [InlineData("replay few.csv --model newer.model", "saved by a newer FlowGuard")]
    [InlineData("model flipped.model", "checksum is wrong")]
    [InlineData("model few.csv", "not a FlowGuard model")]
    [InlineData("replay few.csv --report nowhere/r.html", "cannot write the report to 'nowhere/r.html': no such folder")]
    [InlineData("replay few.csv --alerts nowhere/a", "cannot write alerts to 'nowhere/a'")]
    [InlineData("train few.csv --model .", "cannot write the model to '.': it is a folder")]
    [InlineData("replay missing.csv --alerts new", "missing.csv: no such file")]
    [InlineData("replay day.pcap.gz --set Detection:Maintenance:0:From=2025-03-03T10:00", "maintenance windows cover")]
    [InlineData("train day.pcap.gz --model new --set Detection:Maintenance:0:From=2025-03-03T10:00", "and leave 0;")]
    [InlineData("replay flipped.model", "a model goes after --model")]
    public void Bad_input_exits_with_1(string line, string message) => AssertFails(1, line, message);

    [Theory]
    [InlineData("repaly few.csv", "Did you mean 'replay'?")]
    [InlineData("few.csv", "Did you mean 'flowguard replay few.csv'?")]
    [InlineData("--verison", "Did you mean '--version'?")]
    [InlineData("replay few.csv --reprot r.html", "no flag --reprot for replay. Did you mean '--report'?")]
    [InlineData("train few.csv --modle=new", "Did you mean '--model'?")]
    [InlineData("model --zzz", "See 'flowguard model --help'")]
    [InlineData("replay few.csv --set Detection:Lerning=1h", "Learning'?")]
    [InlineData("replay", "replay needs INPUT")]
    [InlineData("replay few.csv --report", "--report needs a value")]
    [InlineData("train few.csv", "--model")]
    [InlineData("replay few.csv --tunnels both", "'both' is not one of inner, outer")]
    [InlineData("replay few.csv --train soon", "'soon' is not")]
    [InlineData("replay few.csv --home 10.0.0.0/40", "10.0.0.0/40")]
    [InlineData("replay ", "INPUT is empty")]
    [InlineData("replay few.csv --report ", "--report is empty")]
    [InlineData("config --config ", "--config is empty")]
    [InlineData("replay few.csv --report few.csv", "would be overwritten")]
    [InlineData("replay few.csv --report new --alerts new", "would be overwritten")]
    [InlineData("replay few.csv --report - --alerts -", "not both")]
    [InlineData("replay --report day.pcap.gz few.csv", "day.pcap.gz is a capture or a flow log")]
    [InlineData("replay --alerts few.csv day.pcap.gz", "give --alerts a file name of its own")]
    [InlineData("train --model day.pcap.gz few.csv", "give --model a file name of its own")]
    [InlineData("replay few.csv --sampling-rate 100", "--sampling-rate needs --exports")]
    [InlineData("replay few.csv --report --fail-on-alert", "--report needs a value, but is followed by --fail-on-alert")]
    [InlineData("replay few.csv --alerts --strcit", "--alerts needs a value")]
    [InlineData("train few.csv --model -h", "--model needs a value")]
    [InlineData("config --config --set Kafka:Group=a", "--config needs a value")]
    [InlineData("config --config bare.json", "'Detection' is not read")]
    [InlineData("config --set Kafka:Client:foo=1", "No such configuration property")]
    [InlineData("config --set Kafka:Consumer:fetch.wait.max.ms=soon", "fetch.wait.max.ms")]
    [InlineData("config --set Kafka:Client:sasl.password=***", "put the real value back")]
    [InlineData("config --set Detection:Suppress:0:Reason=Backups", "Detection:Suppress:0: this rule is empty")]
    [InlineData("config --set Detection:Maintenance:0:Days=Mon-", "'Mon-' is not")]
    [InlineData("replay few.csv --train 0s", "--train must be above zero")]
    public void Bad_usage_exits_with_2(string line, string message) => AssertFails(2, line, message);

    [Fact]
    public void An_unreachable_broker_exits_with_1()
    {
        // Bound but not listening, so connections are refused and nobody else can take the port.
        using var port = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
        port.Bind(new IPEndPoint(IPAddress.Loopback, 0));

        AssertFails(
            1, $"replay few.csv --brokers {port.LocalEndPoint} --alerts-topic a --set Kafka:ConnectTimeout=1s",
            $"{port.LocalEndPoint}");
    }

    [Fact]
    public void No_arguments_give_the_help_and_every_command_has_an_example_of_its_own_flags()
    {
        CliResult bare = Cli.Run();
        string[] commands =
            [.. Regex.Matches(bare.Output.Split("Commands:")[1], @"(?m)^  (\w+)").Select(match => match.Groups[1].Value)];

        Assert.Equal(2, bare.ExitCode);
        Assert.Contains("replay", commands);
        Assert.All(commands, command =>
        {
            string[] help = Cli.Succeed(command, "--help").Output.Split("Usage:");
            string example = Regex.Match(help[0], $"Example: flowguard {command}.*").Value;
            Assert.NotEmpty(example);
            Assert.All(Regex.Matches(example, "--[a-z-]+"), flag => Assert.Contains(flag.Value, help[1]));
        });
    }

    [Fact]
    public void The_help_names_the_detectors() => Assert.Contains("beacon", Cli.Succeed("replay", "--help").Output);

    private void AssertFails(int exitCode, string line, string message)
    {
        ProcessStartInfo start = Cli.StartInfo(line.Split(' '));
        start.WorkingDirectory = _folder.Root;
        string[] before = Directory.GetFiles(_folder.Root);

        CliResult result = Cli.Run(start);

        Assert.Contains(message, result.Error);
        Assert.Matches(@"\Aflowguard: (?!internal error).*\n\z", result.Error);
        Assert.Equal((exitCode, ""), (result.ExitCode, result.Output));
        Assert.Equivalent(before, Directory.GetFiles(_folder.Root), strict: true);
    }
}
