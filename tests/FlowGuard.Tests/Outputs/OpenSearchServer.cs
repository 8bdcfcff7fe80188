using System.Collections.Concurrent;
using System.Diagnostics;
using System.Text;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using FlowGuard.Tests.Outputs;

[assembly: AssemblyFixture(typeof(OpenSearchServer))]

namespace FlowGuard.Tests.Outputs;

/// <summary>The real OpenSearch from the PATH, on loopback. The first test that asks for its address starts it.</summary>
public sealed class OpenSearchServer : IDisposable
{
    private static readonly string Program = Checkout.FindProgram("opensearch");
    private static readonly string[] Modules = ["ingest-common", "lang-mustache", "lang-painless", "transport-netty4"];

    private readonly HttpClient _http = new(new SocketsHttpHandler { UseProxy = false });
    private readonly ConcurrentQueue<string> _log = new();
    private readonly Lazy<string> _address;
    private ScratchFolder _home;
    private Process _process;

    public OpenSearchServer() => _address = new(Start);

    public static bool IsInstalled => Program is not null && OperatingSystem.IsLinux();

    /// <summary>Its host and port. Skips the test where it is not installed.</summary>
    public string Address
    {
        get
        {
            Assert.SkipUnless(IsInstalled, "Needs opensearch to be installed");
            return _address.Value;
        }
    }

    /// <summary>Makes a request, which must succeed.</summary>
    public JsonNode Send(HttpMethod method, string path, string json = null)
    {
        using var request = new HttpRequestMessage(method, $"http://{Address}/{path}");
        request.Content = json is null ? null : new StringContent(json, Encoding.UTF8, "application/json");
        using HttpResponseMessage response = _http.Send(request);
        JsonNode answer = JsonNode.Parse(response.Content.ReadAsStream());
        Assert.True(response.IsSuccessStatusCode, answer.ToJsonString());
        return answer;
    }

    public void Dispose()
    {
        _process?.Kill(entireProcessTree: true);
        _process?.WaitForExit();
        _process?.Dispose();
        _home?.Dispose();
        _http.Dispose();
    }

    private string Start()
    {
        string program = new FileInfo(Program).ResolveLinkTarget(returnFinalTarget: true)?.FullName ?? Program;
        string installed = Path.GetFullPath(Path.Combine(program, "../.."));

        // It writes into its own folder, so it runs from a copy.
        _home = new ScratchFolder();
        foreach (string folder in (string[])["modules", "plugins", "logs", "tmp"])
            Directory.CreateDirectory(_home[folder]);
        SystemTool.Run("cp", ["-rL", .. Existing(installed, "agent", "bin", "config", "lib"), _home.Root]);
        SystemTool.Run("cp", ["-rL", .. Existing(Path.Combine(installed, "modules"), Modules), _home["modules"]]);
        string[] command =
        [
            _home["bin/opensearch"], "-Ediscovery.type=single-node", "-Enetwork.host=127.0.0.1", "-Ehttp.port=0",
            "-Etransport.port=0", "-Ecluster.routing.allocation.disk.threshold_enabled=false",
        ];

        // It refuses to run as root.
        if (Environment.IsPrivilegedProcess)
        {
            SystemTool.Run("chown", "-R", "65534", _home.Root);
            command = [SystemTool.Find("setpriv"), "--reuid=65534", "--regid=65534", "--clear-groups", .. command];
        }

        ProcessStartInfo start = Cli.StartInfo(command[1..]);
        (start.FileName, start.WorkingDirectory) = (command[0], _home.Root);
        start.Environment["OPENSEARCH_JAVA_OPTS"] = "-Xms512m -Xmx512m -XX:TieredStopAtLevel=1";
        start.Environment["OPENSEARCH_TMPDIR"] = _home["tmp"];
        start.Environment.Remove("OPENSEARCH_PATH_CONF");
        if (Existing(installed, "jdk", "../../lib/jvm") is [string java, ..])
            start.Environment["OPENSEARCH_JAVA_HOME"] = java;
        _process = Process.Start(start);
        _process.OutputDataReceived += (_, line) => _log.Enqueue(line.Data);
        _process.ErrorDataReceived += (_, line) => _log.Enqueue(line.Data);
        _process.BeginOutputReadLine();
        _process.BeginErrorReadLine();

        // On a busy machine it takes longer than other things are given.
        for (var clock = Stopwatch.StartNew(); !Log.Contains("indices into cluster_state"); Thread.Sleep(200))
            Assert.False(_process.HasExited || clock.Elapsed > 3 * Wait.Patience, Log);
        Wait.Until(() => Log.Contains("] started"), () => Log);
        return Regex.Match(Log, @"HttpServerTransport.*publish_address \{([\d.:]+)\}").Groups[1].Value;
    }

    private string Log => string.Join('\n', _log);

    private static string[] Existing(string folder, params string[] names) =>
        [.. names.Select(name => Path.GetFullPath(name, folder)).Where(Path.Exists)];
}
