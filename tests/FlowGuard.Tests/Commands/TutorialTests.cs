using System.Net;
using System.Net.Sockets;
using System.Text.RegularExpressions;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Commands;

public sealed class TutorialTests
{
    [Fact]
    public async Task Its_commands_print_what_it_shows_and_reach_the_SIEM()
    {
        using var folder = new ScratchFolder();
        Directory.CreateSymbolicLink(folder["samples"], Repository.File("samples"));
        using var siem = new TcpListener(IPAddress.Loopback, 0);
        siem.Start();
        Task<string> received = Receive(siem);
        string output = "", page = File.ReadAllText(Repository.File("docs/tutorial.md")).ReplaceLineEndings("\n");

        foreach (Match block in Regex.Matches(page, "(?s)```(sh|text)\n(.*?)\n```"))
        {
            string text = block.Groups[2].Value;
            if (block.Groups[1].Value == "text")
            {
                Assert.All(text.Split('\n'), line => Assert.Contains(line.TrimEnd('.'), output));
                continue;
            }

            // Only the ports differ.
            text = text.Replace("127.0.0.1:5514", $"{siem.LocalEndpoint}").Replace("flowguard run", "flowguard run --http 0");
            if (text.Contains("--listen 2055"))
            {
                using var service = new RunningService(text.Replace("--listen 2055", "--listen 127.0.0.1:0").Split(' ').Skip(2)
                    .Select(word => word == "live-state" ? folder[word] : word));
                service.WaitUntil(() => service.Get("/").Text.Contains("<h1>Still learning"), pollMilliseconds: 200);
                service.Stop();
                continue;
            }

            CliResult result = Cli.Shell(folder, "set -e\n" + text.Replace("flowguard ", "\"$F\" "));
            Assert.True(result.ExitCode == 0, $"{text}\n{result.Error}");
            output = result.Output;
        }

        Assert.StartsWith("4 incidents", output);
        string sent = await received.WaitAsync(Wait.Patience, TestContext.Current.CancellationToken);
        Assert.Equal(5, Regex.Count(sent, "\"kind\":\"alert\""));
    }

    private static async Task<string> Receive(TcpListener siem)
    {
        using TcpClient sender = await siem.AcceptTcpClientAsync();
        return await new StreamReader(sender.GetStream()).ReadToEndAsync();
    }
}
