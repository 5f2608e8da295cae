classdef AsktellClient < handle
    % A study on an asktell server that was started with --http, to drive or to work for.
    %
    %   client = AsktellClient('url', U, 'study', S, 'token', T, 'timeout', 10, 'lease', 3600)
    %
    % The first three default to ASKTELL_URL, ASKTELL_STUDY and ASKTELL_TOKEN. TIMEOUT is for the
    % first contact; later calls wait for the server's return. There is no thread for heartbeats, so
    % trials are held for LEASE seconds: make that longer than any evaluation. For https with a
    % certificate of your own, give its file as 'certificate', or in ASKTELL_CERTIFICATE.

    properties (SetAccess = private)
        done = false % as of the latest reply
    end

    properties (Access = private)
        server
        identity
        lease
        asks = 0
        held = []
        fingerprints = {} % of the trials that are held
    end

    methods

        function self = AsktellClient(varargin)
            options = options_in(varargin);
            self.server = options;
            self.lease = options.lease;
            [~, name] = fileparts(tempname()); % rand would disturb the user's stream
            self.identity = struct('worker', sprintf('matlab-%s-%.0f', name, 864e5 * now()));
            if ~isempty(getenv('ASKTELL_WORKER')) && strcmp(options.url, getenv('ASKTELL_URL'))
                % `asktell run` started this process, and holds its trials while it lives.
                self.identity.worker = getenv('ASKTELL_WORKER');
                self.lease = NaN;
            end
            if ~isempty(options.study)
                self.identity.study = options.study;
            end
            exchange(self.server, struct('op', 'hello'), options.timeout);
        end

        function work(self, simulate)
            % Scores trials with SIMULATE(PARAMS) until the study is done. An error fails the trial.
            if is_octave()
                crash_dumps_octave_core(false, 'local');
            end
            on_interruption = onCleanup(@() self.release());
            while ~self.done
                trial = self.ask();
                if isempty(trial)
                    continue
                end
                result = struct('id', trial.id);
                try
                    result.outputs = simulate(trial.params);
                catch problem
                    result.error = problem.message;
                end
                self.deliver(result);
            end
        end

        function create(self, study, definition)
            % Creates or opens a study under the server's root, from a struct or TOML text.
            if isfield(self.identity, 'study') && ~strcmp(study, self.identity.study)
                self.release();
            end
            self.request('create', 'study', study, 'store', NaN, 'definition', definition);
            self.identity.study = study;
        end

        function trials = ask(self, n)
            % A row of up to N structs with id and params; empty after a second without work.
            if nargin < 2
                n = 1;
            end
            self.asks = self.asks + 1;
            reply = self.request('ask', 'n', n, 'wait', 1, 'lease', self.lease, ...
                                 'request', self.asks);
            trials = struct('id', {}, 'params', {});
            for k = 1:numel(reply.trials)
                given = reply.trials{k};
                trials(k) = struct('id', given.id, 'params', {given.params});
                self.held(end + 1) = given.id;
                self.fingerprints{end + 1} = given.fingerprint;
            end
        end

        function tell(self, id, outputs)
            % Reports a struct of outputs, or the objective. It is on disk when this returns.
            self.report(struct('id', id, 'outputs', {outputs}), true);
        end

        function fail(self, id, reason)
            if nargin < 3
                reason = 'failed';
            end
            self.report(struct('id', id, 'error', reason), true);
        end

        function trial = best(self)
            % A struct with id, params, outputs and feasible; empty if no trial has succeeded.
            reply = self.request('best');
            trial = reply.best;
        end

        function pause(self)
            self.request('pause');
        end

        function resume(self)
            self.request('resume');
        end

        function reply = request(self, op, varargin)
            % Any operation of the protocol, with its fields as names and values.
            reply = exchange(self.server, self.signed(op, varargin), Inf);
            self.identity.store = reply.store;
            self.done = strcmp(reply.state, 'done');
        end

        function close(self)
            % Gives back the trials that were not told.
            self.release();
        end

        function delete(self)
            self.release();
        end

    end

    methods (Hidden) % not private, which Octave would deny to the handle in onCleanup

        function release(self)
            if isempty(self.held)
                return
            end
            self.held = [];
            self.fingerprints = {};
            try
                exchange(self.server, self.signed('tell', {'release', true}), 1);
            catch
                % The server is away, so the leases must run out.
            end
        end

    end

    methods (Access = private)

        function deliver(self, result)
            % A result that the server cannot take does not end the work.
            try
                self.report(result, false);
            catch problem
                switch strrep(problem.identifier, 'asktell:', '')
                    case {'bad_result', 'bad_request', 'bad_message', 'too_large'}
                        self.fail(result.id, problem.message);
                    case {'wrong_trial', 'unknown_trial'}
                        fprintf(2, 'A result was left out: %s\n', problem.message);
                        self.release();
                    otherwise
                        rethrow(problem);
                end
            end
        end

        function report(self, result, strict)
            at = find(self.held == result.id, 1);
            if ~isempty(at)
                result.fingerprint = self.fingerprints{at};
            end
            self.request('tell', 'results', {result}, 'strict', strict);
            self.held(at) = [];
            self.fingerprints(at) = [];
        end

        function message = signed(self, op, fields)
            message = self.identity;
            message.op = op;
            for k = 1:2:numel(fields)
                message.(fields{k}) = fields{k + 1};
            end
        end

    end
end

function options = options_in(given)
    parser = inputParser();
    parser.FunctionName = 'AsktellClient';
    for name = {'url', 'study', 'token', 'certificate'}
        addParameter(parser, name{1}, '', @(value) ischar(value) || isstring(value));
    end
    positive = @(value) isnumeric(value) && isscalar(value) && value > 0 && isfinite(value);
    addParameter(parser, 'timeout', 10, positive);
    addParameter(parser, 'lease', 3600, positive);
    parse(parser, given{:});
    options = parser.Results;
    for name = {'url', 'study', 'token', 'certificate'}
        value = char(options.(name{1}));
        if isempty(value)
            value = getenv(['ASKTELL_' upper(name{1})]);
        end
        options.(name{1}) = strtrim(value);
    end
    if isempty(regexp(options.url, '^https?://', 'once'))
        error('asktell:url', ['no URL; start the server with --http, and pass the http:// ' ...
                              'line that it printed as ''url'', or set ASKTELL_URL']);
    end
end

function answer = is_octave()
    answer = exist('OCTAVE_VERSION', 'builtin') ~= 0;
end

% ---- The connection ----

function reply = exchange(server, message, patience)
    % Repeats a request until it is answered, or PATIENCE seconds have passed.
    body = encode(message);
    if numel(body) > 2^26
        error('asktell:too_large', 'a message is limited to 64 MiB; report less');
    end
    began = tic();
    warned = false;
    seconds = min(15, patience);
    while true
        [text, cause] = post(server, body, seconds);
        if isempty(cause)
            reply = reply_in(text, server.url);
            if reply.ok
                return
            elseif ~strcmp(reply.error.code, 'unavailable')
                error(['asktell:' reply.error.code], '%s', reply.error.message);
            end
            cause = reply.error.message;
        end
        if toc(began) >= patience
            error('asktell:no_answer', ['no answer from %s (%s). Either no server is running ' ...
                                        'there with --http, or a firewall is in the way'], ...
                  server.url, cause);
        elseif toc(began) > 15
            seconds = min(120, 2 * seconds); % a large message may need it
            if ~warned
                fprintf(2, '%s: %s; still trying.\n', server.url, cause);
            end
            warned = true;
        end
        pause(0.5);
    end
end

function reply = reply_in(text, url)
    try
        reply = decode(text);
    catch
        reply = [];
    end
    if ~isfield(reply, 'ok')
        error('asktell:url', '%s is not an asktell server; check the URL', url);
    end
end

function [text, cause] = post(server, body, seconds)
    % CAUSE says why there was no answer, and is empty if there was one.
    if is_octave()
        [text, cause] = post_by_curl(server, body, seconds);
    else
        [text, cause] = post_by_webwrite(server, body, seconds);
    end
end

function [text, cause] = post_by_webwrite(server, body, seconds)
    options = weboptions('MediaType', 'application/json', 'CharacterEncoding', 'UTF-8', ...
                         'ContentType', 'text', 'Timeout', seconds);
    if ~isempty(server.token)
        options.HeaderFields = {'Authorization', ['Bearer ' server.token]};
    end
    if ~isempty(server.certificate)
        options.CertificateFilename = server.certificate;
    end
    text = '';
    cause = '';
    try
        text = webwrite(server.url, body, options);
    catch problem
        % webwrite keeps the reply of such a refusal to itself.
        switch strrep(problem.identifier, 'MATLAB:webservices:', '')
            case 'HTTP401StatusCodeError'
                error('asktell:unauthorized', ...
                      'the token is missing or wrong; pass the text of client.token as ''token''');
            case 'HTTP413StatusCodeError'
                error('asktell:too_large', 'a message is limited to 64 MiB; report less');
            case {'HTTP403StatusCodeError', 'HTTP404StatusCodeError'}
                error('asktell:url', '%s is refused; use the URL that was printed', server.url);
        end
        cause = problem.message;
    end
end

function [text, cause] = post_by_curl(server, body, seconds)
    % Octave's webwrite can send only forms. The headers go in a private file, to hide the token.
    [file, headers] = mkstemp(fullfile(tempdir(), 'asktell-XXXXXX'));
    tidy = onCleanup(@() delete(headers));
    fprintf(file, 'header = "%s"\n', 'Content-Type: application/json', ...
            ['Authorization: Bearer ' server.token]);
    fclose(file);
    % Clusters have old versions of curl, so these options are all old too.
    words = {'-q', '--silent', '--show-error', '--stderr', '-', '--globoff', ...
             '--max-time', sprintf('%d', ceil(seconds)), '--config', headers, ...
             '--data-binary', '@-', server.url};
    % No proxy can reach loopback. The option replaces the user's no_proxy, so others go without it.
    if ~isempty(regexpi(server.url, '^https?://(localhost|127\.[0-9.]+|\[::1\])([:/]|$)', 'once'))
        words = [words, {'--noproxy', '*'}];
    end
    if ~isempty(server.certificate)
        words = [words, {'--cacert', server.certificate}];
    end
    if isempty(file_in_path(getenv('PATH'), {'curl', 'curl.exe'}))
        error('asktell:curl', 'in Octave this client needs the program curl; install it');
    end
    [to_curl, from_curl, process] = popen2('curl', words, true);
    fwrite(to_curl, body);
    fclose(to_curl);
    text = fread(from_curl, Inf, 'char=>char')';
    fclose(from_curl);
    [~, status] = waitpid(process);
    complaints = strfind(text, 'curl: (');
    if status == 0
        cause = '';
    elseif isempty(complaints)
        cause = 'curl was ended';
    else
        cause = strtrim(strtok(text(complaints(end):end), newline()));
    end
end

% ---- JSON. Neither jsonencode nor jsondecode keeps every digit, so they get only text. ----

function text = encode(value)
    if isstring(value) && isscalar(value)
        text = encode_text(char(value));
    elseif isstring(value)
        text = encode(cellstr(value));
    elseif ischar(value) && size(value, 1) <= 1
        text = encode_text(value);
    elseif isa(value, 'containers.Map')
        text = encode_map(keys(value), values(value));
    elseif iscell(value)
        text = ['[' strjoin(cellfun(@encode, value(:)', 'UniformOutput', false), ',') ']'];
    elseif ~(isstruct(value) || islogical(value) || (isnumeric(value) && isreal(value)))
        error('asktell:bad_message', ...
              'cannot send this %s; give real numbers, text, structs or cells', class(value));
    elseif isempty(value)
        text = '[]';
    elseif ~isvector(value)
        text = encode(num2cell(value(:, :), 2));
    elseif isnumeric(value)
        text = sprintf(',%.17g', full(double(value)));
        text = regexprep(text, {'-?Inf|NaN|NA', ',-0(?=,|$)'}, {'null', ',-0.0'});
        text = text(2:end);
        if ~isscalar(value)
            text = ['[' text ']'];
        end
    elseif ~isscalar(value)
        text = encode(num2cell(value));
    elseif isstruct(value)
        text = encode_map(fieldnames(value), struct2cell(value));
    else
        text = jsonencode(full(value));
    end
end

function text = encode_text(value)
    % Octave's text is bytes, and a simulator's messages come in any encoding.
    try
        if is_octave() && any(value > 127)
            unicode2native(value, 'UTF-8');
        end
    catch
        value(value > 127) = '?';
    end
    text = jsonencode(value);
end

function text = encode_map(names, items)
    pair = @(name, item) [encode_text(name) ':' encode(item)];
    text = ['{' strjoin(cellfun(pair, names(:)', items(:)', 'UniformOutput', false), ',') '}'];
end

function value = decode(text)
    % A token is a text, a whole list of numbers, a number or word, or a bracket.
    pattern = '"(?:[^"\\]++|\\.)*+"|\[[-+\d.eE, ]+\]|[-+\w.]+|[\[\]{}]';
    value = decode_at(regexp(text, pattern, 'match'), 1);
end

function [value, next] = decode_at(tokens, at)
    token = tokens{at};
    next = at + 1;
    if token(1) == '"'
        value = jsondecode(token);
    elseif any(strcmp(token, {'[', '{'}))
        items = {};
        while ~any(strcmp(tokens{next}, {']', '}'}))
            [item, next] = decode_at(tokens, next);
            items{end + 1, 1} = item; %#ok<AGROW>
        end
        next = next + 1;
        if token == '{'
            value = as_map(items(1:2:end), items(2:2:end));
        elseif ~isempty(items) && all(cellfun(@(each) islogical(each) && isscalar(each), items))
            value = vertcat(items{:});
        else
            value = items;
        end
    elseif token(1) == '['
        value = str2double(strsplit(token(2:end - 1), ','))';
    elseif any(strcmp(token, {'true', 'false'}))
        value = strcmp(token, 'true');
    elseif strcmp(token, 'null')
        value = [];
    else
        value = str2double(token);
    end
end

function value = as_map(names, items)
    % MATLAB's fields must be identifiers, and a changed name could be taken for another.
    is_field = @(name) isvarname(['x' name]) && numel(name) < 63 && any(upper(name(1)) == 'A':'Z');
    if any(cellfun(@isempty, names)) || ~all(cellfun(is_field, names))
        value = containers.Map(names, items, 'UniformValues', false);
        return
    end
    value = struct();
    for k = 1:numel(names)
        value.(names{k}) = items{k};
    end
end
